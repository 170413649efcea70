"""Breaking a live testbed, and holding its switches against the controller's plan."""

import os
import re
import signal
from dataclasses import replace

import numpy as np

from common.errors import SunwardError
from controller.backends.sdn.openflow.compiler import Compiler
from controller.planning.plan import Routes
from controller.planning.planner import make_plan
from controller.world.paths import Paths
from emulation.simulator.source import situation_at
from tests.support.plugins import install
from tests.support.tools import eventually

_BROKEN = """
import time
from sunward.policy import Strategy
def raises(*_):
    raise KeyError("boom")
def spins(*_):
    while True:
        pass
def sleeps(*_):
    time.sleep(10**6)
class Raises(Strategy):
    admits = raises
"""


def with_broken_plug_ins(folder):
    kinds = dict.fromkeys(("routing", "placement", "sleep"), ("raises", "spins", "sleeps"))
    return install(folder, _BROKEN, **kinds, caching=["Raises"])


def failed(lab):
    return lab.state()["totals"]["failed_requests"]


def next_epochs(lab, count=2):
    target = lab.state()["totals"]["epochs"] + count
    eventually(lambda: lab.state()["totals"]["epochs"] >= target, 60)


def answering(lab):
    try:
        return lab.state()
    except SunwardError:
        return None


def kill(lab, service):
    process = eventually(lambda: lab.testbed.service(service))
    os.kill(process.pid, signal.SIGKILL)
    eventually(lambda: not process.running)


def healthy(lab):
    eventually(lambda: answering(lab) and not lab.problems(), 60)


def planned_tables(lab, world):
    view, network = lab.api.get("/plan"), world.network
    paths = Paths.of(
        list(map(network.find, path))
        for by_server in view["paths"].values()
        for path in by_server.values()
    )
    links_on = np.array([network.named(link) in view["links"] for link in network.links])
    plan = replace(
        make_plan(situation_at(world, 0)),
        routes=Routes(paths, links_on, links_on),
        awake=np.isin(network.names, view["awake"]),
        reporting=np.array([router["reporting"] for router in lab.state()["routers"]]),
    )
    return dict(zip(network.names, Compiler(network, lab.wiring).tables(plan), strict=True))


def flows_equal_the_plan(lab, world, but=()):
    for name, table in planned_tables(lab, world).items():
        dumped = re.findall(r"cookie=(\w+).* actions=(.*)", lab.ofctl("dump-flows", name))
        if name not in but and sorted((int(cookie, 16), does) for cookie, does in dumped) != sorted(
            (cookie, f"set_field:{flow.eth_dst}->eth_dst,output:{flow.port}")
            for cookie, flow in table.flows.items()
        ):
            return False
    return True


def assert_tables_equal_the_plan(lab, world):
    assert flows_equal_the_plan(lab, world)
    for name, table in planned_tables(lab, world).items():
        ports = re.findall(r" (\d+)\(\w+\).*\n +config: +0\n", lab.ofctl("dump-ports-desc", name))
        assert set(map(int, ports)) == table.ports
    for client, by_server in lab.paths().items():
        assert {server: lab.traced(client, server) for server in by_server} == by_server
