"""What Mininet's users reach for: shaped links, any host by name, flows, captures and own files."""

import json
import random
import signal
import subprocess

import pytest

import sunward as api
from tests.support.lab import running
from tests.support.tools import SUNWARD, eventually, need, run

DATA = random.Random(1).randbytes(3_000_000)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tools")
    (folder / "map.csv").write_text(
        "from,to,bw_mbps,delay_ms\na,m,20,0\nb,m,20,0\nm,s,20,0\ns,t,20,1\n"
    )
    (folder / "www").mkdir()
    (folder / "www" / "film.bin").write_bytes(DATA)
    return folder


@pytest.fixture(scope="module")
def lab(folder):
    network = {"topology": str(folder / "map.csv"), "clients": ["a", "b"], "servers": ["s", "t"]}
    changes = {
        "network": network,
        "supply.capacity": 0,
        "testbed.shape": True,
        "replay.paused": True,
    }
    with running(
        changes | {"content.folder": str(folder / "www"), "replay.epoch_seconds": 0.2}
    ) as lab:
        yield lab


def test_any_host_and_router_reaches_any_host_by_name(lab):
    for host, other in (("a", "b"), ("s", "t"), ("m", "client.a"), ("t", "m")):
        assert " 0% packet loss" in lab.on(host, "ping", "-c1", "-W5", other)


def mbit_s(lab):
    lab.on("b", need("iperf3"), "-s", "-1", "-D")
    measured = json.loads(lab.on("a", "iperf3", "-c", "b", "-t2", "-O1", "-J"))
    return measured["end"]["sum_received"]["bits_per_second"] / 1e6


def test_a_link_has_its_rate_also_after_a_cut_and_a_fault_changes_it(lab):
    for state, problem in (("down", True), ("up", False)):
        lab.cli("fault", "link", "a", "m", state)
        eventually(lambda wanted=problem: ("partitioned" in lab.problems()) == wanted)
    assert 10 < mbit_s(lab) <= 21
    queues = run("nsenter", "-t", lab.testbed.pid_of("agents"), "-n", need("tc"), "qdisc").stdout
    has_netem = "netem" in queues
    said = lab.cli("fault", "link", "m", "b", "rate=2", "delay=1ms", code=int(not has_netem))
    assert ("no netem" in said.stderr) == ("no netem" in " ".join(lab.testbed.notes)) != has_netem
    assert ("shaped: link b m rate=2 delay=1" in lab.cli("fault").stdout) == has_netem
    assert (mbit_s(lab) < 3) == has_netem
    assert "shaped: link b m rate=4" in lab.cli("fault", "link", "m", "b", "rate=4").stdout
    assert 2 < mbit_s(lab) <= 4.4
    lab.cli("fault", "link", "m", "b", "up")


def test_a_file_comes_through_the_caches_and_curl_resumes_it(lab, folder):
    (copy := folder / "copy").write_bytes(DATA[:1_000_001])
    fields = lab.on("a", "curl", "-sS", "-D-", "-C-", "-o", copy, "http://t/film.bin")
    assert (copy.read_bytes() == DATA, "206" in fields, "1.1 m, 1.1 a" in fields) == (True,) * 3
    assert "m; hit" in lab.on(
        "b", "curl", "-sS", "-D-", "-r2999990-", "-o", copy, "http://t/film.bin"
    )


def test_a_capture_and_the_flows_show_a_ping(lab, folder):
    command = [*SUNWARD, "capture", "s", "m", folder / "link.pcap", "icmp", "--seconds=30"]
    with subprocess.Popen(
        [*command, "--name", lab.name], stderr=subprocess.PIPE, text=True
    ) as capturing:
        assert "Capturing" in capturing.stderr.readline()
        lab.on("a", "ping", "-c2", "-i0.1", "t")
        capturing.send_signal(signal.SIGINT)
        assert capturing.wait() == 0
    packets = run(need("tcpdump"), "-n", "-r-", stdin=(folder / "link.pcap").open()).stdout
    assert (packets.count("echo request"), packets.count("echo reply")) == (2, 2)
    eventually(
        lambda: any(
            flow["path"] == ["a", "m", "s", "t"] and flow["packets"] == 2
            for flow in lab.api.get("/flows", router="a")["flows"]
        )
    )
    assert "the server at t" in lab.cli("flows", "m").stdout


def test_a_step_returns_with_its_hour_done_and_down_keeps_it(lab, folder):
    lab.cli("replay", "step")
    totals = lab.state()["totals"]
    assert (requests := totals["requests"]) == 240 + totals["outside_requests"]
    assert "is not empty" in lab.cli("down", "--results", folder, code=2).stderr
    lab.cli("down", "--results", folder / "kept")
    result = api.load_result(folder / "kept")
    assert (result.hours, result.requests, result.live.partial) == (2, requests, True)
