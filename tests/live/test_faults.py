"""For a longer run: SUNWARD_FAULT_EVENTS=60 ./run test tests/live/test_faults.py"""

import os
import random
import re
import select
import signal
import socket
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from agents.namespace import Namespace
from common.errors import SunwardError
from controller.openflow.flows import Compiler
from controller.planning.plan import Routes
from controller.planning.planner import make_plan
from controller.world.paths import Paths
from emulation.simulator.epochs import situation_at
from emulation.testbed import names
from emulation.testbed.faults import inject
from emulation.testbed.run_folder import Faults
from tests.support.lab import running
from tests.support.networks import world_of
from tests.support.tools import eventually

CHANGES = {
    "replay.epoch_seconds": 0.7,
    "demand.requests_per_client_hour": 10,
    "caching.strategy": "nbsc",
}
WORLD = world_of(CHANGES)


@pytest.fixture(scope="module")
def lab():
    with running(CHANGES) as lab:
        yield lab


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
    eventually(lambda: (state := answering(lab)) and not state["problems"], 60)


def flow_ages_s(lab, router):
    return [
        float(age) for age in re.findall(r"duration=([\d.]+)s", lab.ofctl("dump-flows", router))
    ]


def test_a_killed_controller_fails_no_request_and_resumes_without_a_flush(lab):
    next_epochs(lab)
    lab.api.change("PATCH", "/settings", {"routing.alpha": 0.6})
    before, age_s = lab.metrics(), max(flow_ages_s(lab, "Seattle"))
    kill(lab, "controller")
    lab.on("Seattle", "curl", "-sf", "-H", "Cache-Control: no-cache", "http://Atlanta/content/9")
    healthy(lab)
    after = lab.metrics()
    for name in (name for name in before if re.match("sunward_.*_total", name)):
        assert all(after[name][labels] >= value for labels, value in before[name].items()), name
    assert max(flow_ages_s(lab, "Seattle")) > age_s
    next_epochs(lab)
    assert (lab.state()["settings"]["routing.alpha"], failed(lab)) == (0.6, 0)
    hours = [record["hour"] for record in lab.api.get("/history")["hours"]]
    assert hours == list(range(len(hours)))


def test_a_restart_lets_no_router_cut_its_least_time_awake_short(lab):
    def awake():
        return set(lab.api.get("/plan")["awake"])

    def set_sleep(policy, hours):
        lab.api.change(
            "PATCH", "/settings", {"sleep.policy": policy, "sleep.min_state_hours": hours}
        )

    lab.replay(paused=True, seek=0)
    woken = lab.numbers.keys() - awake()
    set_sleep("never", 0)
    lab.replay(step=True)
    set_sleep("consolidate", 9)
    lab.replay(step=True)
    kill(lab, "controller")
    healthy(lab)
    lab.replay(step=True)
    held = woken <= awake()
    set_sleep("unused", 0)
    assert woken
    assert held


def test_a_cut_link_wakes_routers_without_waiting_for_an_epoch(lab):
    lab.replay(paused=True)
    hour = lab.replay(seek=0)["hour"]
    assert not lab.router("SanFrancisco")["awake"]
    assert (
        "down: link SaltLakeCity Seattle"
        in lab.cli("fault", "link", "Seattle", "SaltLakeCity", "down").stdout
    )
    eventually(lambda: lab.paths()["Seattle"]["Dallas"][1] == "SanFrancisco")
    lab.on("Seattle", "ping", "-c1", "-w2", "Dallas")
    assert (lab.state()["hour"], failed(lab)) == (hour, 0)

    lab.cli("fault", "router", "SanFrancisco", "down")
    eventually(lambda: any("partitioned" in problem for problem in lab.state()["problems"]))
    assert " 503 " in lab.on("Seattle", "curl", "-si", "http://Dallas/content/5")
    lab.on("Miami", "curl", "-sf", "http://Dallas/content/5")
    lab.cli("fault", "router", "SanFrancisco", "up")
    lab.cli("fault", "link", "Seattle", "SaltLakeCity", "up")
    healthy(lab)


@pytest.mark.parametrize("router", ["Nashville", "Seattle", "Atlanta"])
def test_a_silent_agent_counts_as_brown_and_its_router_keeps_forwarding(lab, router):
    lab.replay(paused=True, seek=12)
    lab.cli("fault", "agent", router, "down")
    eventually(lambda: lab.router(router)["cache_capacity"] == 0)
    metrics = lab.metrics()
    assert (metrics["sunward_agent_up"][(router,)], lab.router(router)["green_ratio"]) == (0, 0)
    assert not any(
        (router,) in metrics[f"sunward_{name}"] for name in ("router_green_ratio", "cache_chunks")
    )
    answer = lab.on(
        "Seattle", "curl", "-sif", "-H", "Cache-Control: no-cache", "http://Atlanta/content/2"
    )
    assert "content 2" in answer
    assert router not in answer
    lab.cli("fault", "agent", router, "up")
    eventually(lambda: lab.router(router)["green_ratio"] > 0)


def test_a_hundred_reconnects_leak_no_socket_or_thread(lab):
    def held():
        pid = lab.testbed.service("controller").pid
        return np.array(
            [len(list(Path(f"/proc/{pid}/{kind}").iterdir())) for kind in ("fd", "task")]
        )

    lab.replay(paused=True)
    healthy(lab)
    lab.replay(step=True)
    before, began, age_s = held(), time.monotonic(), min(flow_ages_s(lab, "Dallas"))
    for _ in range(4):
        lab.appctl("bridge/reconnect")  # all 26
        eventually(lambda: lab.state()["problems"])
        healthy(lab)
    eventually(lambda: (held() <= before + 3).all())
    assert (
        min(flow_ages_s(lab, "Dallas")) > age_s + (time.monotonic() - began) / 2
    )  # none was resent


def assert_tables_equal_the_plan(lab):
    view, network = lab.api.get("/plan"), WORLD.network
    paths = Paths.of(
        list(map(network.find, path)) for own in view["paths"].values() for path in own.values()
    )
    links_on = np.array([network.named(link) in view["links"] for link in network.links])
    awake = np.isin(network.names, view["awake"])
    plan = replace(
        make_plan(situation_at(WORLD, 0)), routes=Routes(paths, links_on, links_on), awake=awake
    )
    for name, table in zip(network.names, Compiler(network, lab.wiring).tables(plan), strict=True):
        dumped = re.findall(
            r"cookie=(\w+).*set_field:(\S+)->eth_dst,output:(\d+)", lab.ofctl("dump-flows", name)
        )
        assert {(int(cookie, 16), mac, int(port)) for cookie, mac, port in dumped} == {
            (cookie, flow.eth_dst, flow.port) for cookie, flow in table.flows.items()
        }
        ports = re.findall(r" (\d+)\(\w+\).*\n +config: +0\n", lab.ofctl("dump-ports-desc", name))
        assert set(map(int, ports)) == table.ports
    for client, own in view["paths"].items():
        assert {server: lab.traced(client, server) for server in own} == own


def reconnect_during_an_update(lab, routers):
    """A rollout begins by powering ports, so watch the kernel for one that comes up."""
    devices = Path(f"/proc/{lab.testbed.service('ovs-vswitchd').pid}/ns/net")
    with Namespace(devices).entered():
        events = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
    with events:
        events.bind((0, 1))  # RTMGRP_LINK
        select.select([events], [], [], 3)
    for router in routers:
        lab.appctl("bridge/reconnect", names.bridge(router))


def strike(lab, chance):
    faults, network = lab.testbed.folder.find(Faults) or Faults(), WORLD.network
    broken = [("link", list(link)) for link in sorted(faults.links)]
    broken += [
        (kind, [name])
        for kind in ("router", "agent")
        for name in sorted(getattr(faults, f"{kind}s"))
    ]
    kind = chance.choice(
        ["link", "link", "router", "agent", "controller", "agents", "reconnect", "reconnect"]
    )
    if len(broken) > 2:
        inject(lab.testbed, *chance.choice(broken), down=False)
    if kind in ("controller", "agents"):
        kill(lab, kind)
    elif kind == "reconnect":
        eventually(lambda: answering(lab))
        lab.api.change("PATCH", "/settings", {"routing.alpha": chance.choice([0.0, 0.7, 1.0])})
        reconnect_during_an_update(lab, chance.sample(network.servers.tolist(), 2))
    else:
        routers = (
            chance.choice(network.links.tolist())
            if kind == "link"
            else [chance.randrange(network.size)]
        )
        inject(lab.testbed, kind, network.named(routers), down=True)


@pytest.mark.timeout(1200)
def test_after_a_run_of_faults_the_tables_equal_the_plan_and_the_joules_balance(lab):
    chance = random.Random(int(os.environ.get("SUNWARD_FAULT_SEED", "3")))
    lab.replay(paused=False)
    for _ in range(int(os.environ.get("SUNWARD_FAULT_EVENTS", "14"))):
        strike(lab, chance)
        time.sleep(chance.uniform(0, 1))
    faults = lab.testbed.folder.read(Faults)
    for kind in ("link", "router", "agent"):
        for target in getattr(faults, f"{kind}s"):
            inject(lab.testbed, kind, list(target) if kind == "link" else [target], down=False)
    healthy(lab)
    next_epochs(lab)
    before = failed(lab)
    next_epochs(lab, 3)
    lab.replay(paused=True)
    assert_tables_equal_the_plan(lab)
    totals, history = lab.state()["totals"], lab.api.get("/history")["hours"]
    assert (totals["corrupt_responses"], totals["failed_requests"]) == (0, before)
    assert [record["epoch"] for record in history] == list(range(1, totals["epochs"] + 1))
    for source in ("green", "brown"):
        assert totals[f"{source}_j"] == pytest.approx(
            sum(record[f"{source}_w"] for record in history) * 3600
        )
