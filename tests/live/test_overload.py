"""A user's own iperf3 on a consolidated network."""

import subprocess
import time

from playwright.sync_api import expect

from emulation.testbed.launcher.export import result_of
from tests.support.browser import opened
from tests.support.lab import running
from tests.support.tools import SUNWARD, eventually, need

# Two clients and a server in a triangle, with no coordinates. The matrix's traffic is from a.
MAP = "from,to,capacity_mbit_s\na,b,20\na,s,20\nb,s,20\n"
CHANGES = {
    "network.link_capacity_mbit_s": "none",
    "network.clients": ["a", "b"],
    "network.servers": ["s"],
    "traffic.scale": 1,
    "sleep.survive_failure": False,
    "sleep.max_stretch": "none",
    "sleep.calm_seconds": 3,
    "replay.epoch_seconds": 1.5,
    "demand.requests_per_client_hour": 5,
}


def iperf3(lab, host, *arguments):
    command = [*SUNWARD, "exec", "--name", lab.name, host, "--", "timeout", "40", need("iperf3")]
    return subprocess.Popen([*command, *map(str, arguments)], stdout=subprocess.PIPE, text=True)


def test_an_overload_wakes_a_link_which_sleeps_again_once_it_is_over(tmp_path):
    (tmp_path / "map.csv").write_text(MAP)
    (tmp_path / "traffic.csv").write_text("from,to,mbit_s\na,s,1\na,b,4\n")
    files = {"network.topology": "map.csv", "traffic.file": "traffic.csv"}
    with running(
        CHANGES | {key: str(tmp_path / name) for key, name in files.items()}, "isp"
    ) as lab:

        def powered():
            return [link["powered"] for link in lab.state()["links"]]

        assert powered().count(True) == 2
        servers = [
            iperf3(lab, "s", "-s", "-1", "-p", port, "--forceflush") for port in (5201, 5202)
        ]
        for server in servers:
            server.stdout.readline()
        # Starting a browser stalls iperf3, which then sends faster to catch up.
        with opened(lab) as page:
            clients = [
                iperf3(lab, name, "-c", "s", "-p", port, "-b", "6.5M", "-l", "8K", "-t", 12)
                for name, port in (("a", 5201), ("b", 5202))
            ]
            eventually(lambda: all(powered()))
            assert lab.paths() == {"a": {"s": ["a", "s"]}, "b": {"s": ["b", "s"]}}
            expect(page.locator("#link-view select")).to_have_value("utilisation")
            expect(page.locator(".link title").nth(1)).to_contain_text("a to s: on, 3")
        used = lab.metrics()["sunward_link_utilisation_ratio"]
        assert 0.05 <= used["s", "a"] < 0.5
        while any(client.poll() is None for client in clients):
            assert all(powered()), [process.stdout.read() for process in clients]
            time.sleep(0.1)
        assert [process.wait() for process in clients + servers] == [0] * 4
        eventually(lambda: powered().count(True) == 2)
        assert lab.empty_panels("links") == {}
        totals = lab.state()["totals"]
        kept = eventually(lambda: result_of(lab.testbed.folder))
        assert kept.measured_link_utilisation == totals["measured_link_utilisation"] > 0.5
        assert kept.max_link_utilisation < 0.3
        assert (totals["requests"] > 0, totals["failed_requests"], lab.problems()) == (True, 0, {})
