"""A live testbed, driven as a user would, and looked into with Open vSwitch's own tools."""

import contextlib
import itertools
import json
import os
import re
import socket
import time
import urllib.parse
from contextlib import contextmanager
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from controller.daemon.web.remote import Remote
from deploy.dashboards import dashboards
from emulation.testbed import names, ovs
from emulation.testbed.faults import inject
from emulation.testbed.launcher.running import Testbed
from emulation.testbed.run_folder import RunFolder
from tests.support.tools import eventually, sets, sunward, sunward_json

_NUMBERS = itertools.count()


def fresh_name():
    return f"test-{os.getpid()}-{next(_NUMBERS)}"


@contextmanager
def running(changes=None, scenario="default", flags=(), **options):
    name = fresh_name()
    try:
        yield Lab(
            sunward_json(
                "up",
                scenario,
                "--detach",
                "--port",
                0,
                "--name",
                name,
                *sets(changes or {}),
                *flags,
                **options,
            )
        )
    finally:
        for log in sorted(RunFolder(name).logs.glob("*.log")):
            print(
                log.name, log.read_text(errors="replace")[-1500:], sep="\n"
            )  # shown if the test fails
        sunward("down", "--name", name)


class Lab:
    def __init__(self, status):
        self.status, self.name = status, status["name"]
        self.testbed = Testbed(RunFolder(self.name))
        self.wiring, self.api = self.testbed.spec.wiring, self.testbed.remote
        self.numbers = {router.name: number for number, router in enumerate(self.wiring.routers)}
        self.addresses = {server["name"]: server["address"] for server in status["servers"]}

    def cli(self, command, *arguments, **options):
        return sunward(command, "--name", self.name, *arguments, **options)

    def inject(self, fault):
        return inject(self.testbed.folder, fault, self.testbed.pid_of)

    def on(self, host, *command, code=0):
        return self.cli("exec", host, "--", *command, code=code).stdout

    def state(self):
        return self.api.get("/state")

    def router(self, name):
        return self.api.get("/router", name=name)

    def paths(self):
        return self.api.get("/plan")["paths"]

    def replay(self, **change):
        return self.api.change("PATCH", "/replay", change)

    def settle(self, requests):
        """The state, once the clients have made that many requests."""
        return eventually(
            lambda: (state := self.state())["totals"]["requests"] >= requests and state, 90
        )

    def metrics(self):
        """By name, and then by the values of the labels in their names' order."""
        found = {}
        for family in text_string_to_metric_families(self.api.fetch("/metrics").decode()):
            for sample in family.samples:
                labels = tuple(value for _, value in sorted(sample.labels.items()))
                found.setdefault(sample.name, {})[labels] = sample.value
        return found

    def problems(self):
        """By kind. A busy machine may slow the replay at any time, so that is left out."""
        state, found = self.state(), {}
        for kind, text in zip(state["problem_kinds"], state["problems"], strict=True):
            found[kind] = f"{found.get(kind, '')} {text}".strip()
        return {kind: text for kind, text in found.items() if kind != "replay_behind"}

    def set(self, settings):
        return self.api.change("PATCH", "/settings", settings)

    def query(self, expression, last_seconds=None, site=".*"):
        # As Grafana would fill them in.
        asked = {"query": expression.replace("$__range", "5m").replace("$site", site)}
        if last_seconds:
            asked |= {"start": time.time() - last_seconds, "end": time.time(), "step": 2}
        path = f"/api/v1/query{'_range' * bool(last_seconds)}?{urllib.parse.urlencode(asked)}"
        return json.loads(Remote(self.status["prometheus_url"]).fetch(path))["data"]["result"]

    def empty_panels(self, *boards):
        """By title, what each panel says that has no figure to show."""

        def has_data(target):
            return any(series["value"][1] != "NaN" for series in self.query(target["expr"]))

        def legends(targets):
            return {target.get("legendFormat") for target in targets}

        return {
            panel["title"]: panel["fieldConfig"]["defaults"]["noValue"]
            for panel in panels(*boards)
            if legends(panel["targets"]) != legends(filter(has_data, panel["targets"]))
        }

    def ofctl(self, command, router, *arguments):
        bridge = names.bridge(self.numbers[router])
        return ovs.run(
            self.testbed.folder, ["ovs-ofctl", "-O", "OpenFlow13", command, bridge, *arguments]
        )

    def limit_flows(self, router, most):
        """None lifts the limit."""
        bridge = names.bridge(self.numbers[router])
        table = f"--id=@t create Flow_Table flow_limit={most} overflow_policy=refuse"
        change = f"-- {table} -- set Bridge {bridge} flow_tables:0=@t"
        lift = f"clear Bridge {bridge} flow_tables"
        ovs.vsctl(self.testbed.folder, *(lift if most is None else change).split())

    def appctl(self, *arguments):
        folder = self.testbed.folder
        return ovs.run(folder, ["ovs-appctl", "-t", str(folder.ovs / "vswitchd.ctl"), *arguments])

    def sent_bytes(self):
        """By router and neighbour, straight from the switches."""
        sent = {}
        for router in self.wiring.routers:
            ports = dict(
                re.findall(
                    r"port +(\d+):.*\n.*tx pkts=\d+, bytes=(\d+)",
                    self.ofctl("dump-ports", router.name),
                )
            )
            sent |= {
                (router.name, other): int(ports[str(port)]) for other, port in router.links.items()
            }
        return sent

    def traced(self, client, server):
        """The routers that Open vSwitch would send a ping through, if it reaches the server."""
        near, far = (
            self.wiring.routers[self.numbers[client]].client,
            self.wiring.routers[self.numbers[server]].server,
        )
        router, port, mac, path = self.numbers[client], near.port, "02:00:0a:00:00:01", []
        cables = {a: b for ends in self.wiring.link_ends().values() for a, b in (ends, ends[::-1])}
        while len(path) <= len(self.numbers):
            path.append(self.wiring.routers[router].name)
            packet = f"in_port={port},icmp,dl_dst={mac},nw_dst={far.address}"
            trace = self.appctl("ofproto/trace", names.bridge(router), packet)
            mac, out = re.search(r"set_field:(\S+)->eth_dst\s+output:(\d+)", trace).groups()
            if (router, int(out)) not in cables:
                return path if (mac, int(out)) == (far.mac, far.port) else None
            router, port = cables[router, int(out)]
        return None


def panels(*boards):
    return [
        panel for name in boards for panel in json.loads(dashboards()[f"{name}.json"])["panels"]
    ]


def panel_queries(*boards):
    return [target["expr"] for panel in panels(*boards) for target in panel["targets"]]


def footprint():
    """The host's namespaces in use, interfaces, mounts and run folders."""
    namespaces = set()
    for link in Path("/proc").glob("[0-9]*/ns/[np][ei][td]"):
        with contextlib.suppress(OSError):
            namespaces.add(str(link.readlink()))
    folders = {path.name for path in Path("/run/sunward").glob("*")}
    return namespaces, set(socket.if_nameindex()), Path("/proc/mounts").read_text(), folders
