"""One fault at a time, in the real parts. test_fault_run.py mixes them."""

import json
import re
import time
from pathlib import Path

import numpy as np
import pytest

from controller.scenario.faults import Fault
from emulation.testbed import names, ovs
from tests.support.faults import (
    failed,
    flows_equal_the_plan,
    healthy,
    kill,
    next_epochs,
    with_broken_plug_ins,
)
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
def lab(tmp_path_factory):
    env = with_broken_plug_ins(tmp_path_factory.mktemp("plug-ins"))
    with running(CHANGES, env=env) as lab:
        yield lab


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
        eventually(lab.problems)
        healthy(lab)
    eventually(lambda: (held() <= before + 3).all())
    assert (
        min(flow_ages_s(lab, "Dallas")) > age_s + (time.monotonic() - began) / 2
    )  # none was resent


@pytest.mark.parametrize(
    "meddling",
    [("del-flows",), ("add-flow", "priority=99,actions=drop"), ("mod-flows", "actions=drop")],
    ids=lambda words: words[0],
)
def test_flows_that_someone_changed_are_restored_without_an_epoch(lab, meddling):
    lab.replay(paused=True, seek=0)
    before = lab.metrics()["sunward_table_drifts_total"][()]
    lab.ofctl(meddling[0], "Dallas", *meddling[1:])
    eventually(lambda: flows_equal_the_plan(lab, WORLD))
    lab.on("Seattle", "ping", "-c1", "-w5", "Dallas")
    eventually(lambda: lab.metrics()["sunward_table_drifts_total"][()] > before)


@pytest.mark.parametrize("router", ["Nashville", "Dallas"], ids=["transit", "server"])
def test_a_full_table_loses_no_packet_and_is_named_until_it_has_room(lab, router):
    lab.set({"routing.alpha": 0.6})
    lab.replay(paused=True, seek=0)
    healthy(lab)
    before = failed(lab)
    lab.limit_flows(router, 8)
    for hour in (12, 22):
        lab.replay(seek=hour)
        for client, by_server in lab.paths().items():
            assert {server: lab.traced(client, server) for server in by_server} == by_server
    assert f"{router} refuses changes (OFPFMFC_TABLE_FULL)" in lab.problems()["switch_refusing"]
    lab.limit_flows(router, None)
    healthy(lab)
    assert failed(lab) == before


def test_failing_requests_and_a_slow_hour_are_told_before_they_time_out(lab):
    lab.replay(paused=False)
    cable = names.interface(lab.numbers["Dallas"], 2)
    ovs.vsctl(lab.testbed.folder, "del-port", cable)  # the server's cable, which is no link
    before = failed(lab)
    eventually(lambda: "waited" in lab.problems().get("requests_failing", ""))
    eventually(lambda: "replay_behind" in lab.state()["problem_kinds"])
    assert failed(lab) == before
    eventually(lambda: "Requests failed" in lab.problems().get("requests_failing", ""))
    assert json.loads(lab.api.fetch("/healthz"))["status"] == "degraded"
    again = f"add-port {names.bridge(lab.numbers['Dallas'])} {cable} -- set Interface {cable}"
    ovs.vsctl(lab.testbed.folder, *again.split(), "ofport_request=2")
    healthy(lab)


@pytest.mark.parametrize(
    ("key", "name", "stand_in"),
    [
        ("sleep.policy", "raises", "unused"),
        ("caching.strategy", "Raises", "none"),
    ],
)
def test_a_plug_in_that_fails_is_named_and_its_stand_in_shown(lab, key, name, stand_in):
    lab.replay(paused=False)
    before, usual = failed(lab), lab.state()["settings"][key]
    lab.set({key: name})
    assert f"{key} {name!r} failed" in eventually(lambda: lab.problems().get("policy_failed"))
    assert lab.state()["replaced"][key]["wanted"] == name
    listed = lab.cli("set")
    assert re.search(f"{key} +{stand_in}\n", listed.stdout)
    assert name in listed.stderr
    lab.set({key: usual})
    next_epochs(lab)
    healthy(lab)
    assert failed(lab) == before


def test_a_plug_in_that_spins_holds_up_no_repair_of_real_switches(lab):
    lab.replay(paused=False)
    lab.set({"sleep.policy": "spins", "planning.time_limit_seconds": 1000})
    stalled = eventually(lambda: lab.problems().get("planning_stalled"))
    assert "sleep.policy 'spins' has been planning" in stalled
    link = lab.paths()["Seattle"]["Dallas"][:2]
    lab.inject(Fault("link", link, "down"))
    eventually(lambda: lab.paths()["Seattle"]["Dallas"][:2] != link)
    lab.on("Seattle", "ping", "-c1", "-w5", "Dallas")
    assert lab.state()["settings"]["sleep.policy"] == "unused"
    lab.inject(Fault("link", link, "up"))
    lab.set({"sleep.policy": "unused"})
    next_epochs(lab)
    healthy(lab)
