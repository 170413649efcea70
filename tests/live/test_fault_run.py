"""For a longer run: SUNWARD_FAULT_EVENTS=200 ./run test tests/live/test_fault_run.py"""

import os
import random
import select
import socket
import time
from collections import Counter
from pathlib import Path

import pytest

from agents.namespace import Namespace
from controller.scenario.faults import Fault
from emulation.testbed import names
from tests.support.browser import opened
from tests.support.faults import (
    answering,
    assert_tables_equal_the_plan,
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
    "planning.time_limit_seconds": 2,
}
WORLD = world_of(CHANGES)
KINDS = (
    "link",
    "router",
    "agent",
    "controller",
    "agents",
    "reconnect",
    "flows",
    "table",
    "plug-in",
)
POLICIES = {"routing.policy": "repgbr", "sleep.policy": "unused", "placement.policy": "none"}
PROBLEM_OF = {
    "link": "link_down",
    "router": "switch_disconnected",
    "agent": "agent_silent",
    "plug-in": "policy_failed",
    "table": "switch_refusing",
}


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


class Run:
    """`standing` lists the faults that last until they are mended, as a kind and its target."""

    def __init__(self, lab, page):
        self.lab, self.page = lab, page
        self.chance = random.Random(int(os.environ.get("SUNWARD_FAULT_SEED", "3")))
        self.standing, self.history, self.outcomes = [], {}, Counter()

    def strike(self, kind):
        lab, chance, network = self.lab, self.chance, WORLD.network
        eventually(lambda: answering(lab))
        if len(self.standing) > 2:
            self.mend(*chance.choice(self.standing))
        if kind in ("controller", "agents"):
            kill(lab, kind)
        elif kind == "reconnect":
            lab.set({"routing.alpha": chance.choice([0.0, 0.7, 1.0])})
            reconnect_during_an_update(lab, chance.sample(network.servers.tolist(), 2))
        elif kind == "flows":
            lab.ofctl("del-flows", chance.choice(lab.api.get("/plan")["awake"]))
        else:
            self.stand(kind)

    def stand(self, kind):
        chance, network = self.chance, WORLD.network
        choices = {
            "link": map(network.named, network.links),
            "plug-in": ([key] for key in POLICIES),
        }
        fresh = choices.get(kind, ([name] for name in network.names))
        target = chance.choice([flows for flows in fresh if (kind, flows) not in self.standing])
        self.standing.append((kind, target))
        if kind == "table":
            self.lab.limit_flows(*target, 8)
        elif kind == "plug-in":
            self.lab.set({target[0]: chance.choice(["raises", "spins", "sleeps"])})
        else:
            self.lab.inject(Fault(kind, target, "down"))

    def mend(self, kind, target):
        self.standing.remove((kind, target))
        if kind == "table":
            self.lab.limit_flows(*target, None)
        elif kind == "plug-in":
            self.lab.set({target[0]: POLICIES[target[0]]})
        else:
            self.lab.inject(Fault(kind, target, "up"))

    def review(self):
        """The switches hold the plan, and what is still broken is named wherever one looks."""
        lab = self.lab
        eventually(lambda: answering(lab), 60)
        if any(kind == "plug-in" for kind, _ in self.standing):
            lab.replay(step=True)  # settings take effect with an epoch
        lab.replay(paused=True)
        down = [target[0] for kind, target in self.standing if kind == "router"]
        eventually(lambda: flows_equal_the_plan(lab, WORLD, but=down), 60)
        for kind, target in self.standing:
            outcome = eventually(lambda kind=kind, target=target: self.outcome(kind, target), 60)
            self.outcomes[kind, outcome] += 1
        self.read_history()
        lab.replay(paused=False)

    def outcome(self, kind, target):
        problem = PROBLEM_OF[kind]
        text = self.lab.problems().get(problem, "")
        if not (all(name in text for name in target) or " more." in text):
            # A limit does no harm while the plan fits it, which the review has just seen.
            return kind == "table" and "fits"
        banner = self.page.locator("#banner").text_content()
        counted = self.lab.metrics()["sunward_problems"][(problem,)]
        return counted > 0 and text[:25] in banner and "named"

    def read_history(self):
        self.history |= {
            record["epoch"]: record for record in self.lab.api.get("/history")["hours"]
        }


@pytest.mark.timeout(3600)
def test_each_fault_is_repaired_or_named_and_then_tables_equal_the_plan(tmp_path):
    events = int(os.environ.get("SUNWARD_FAULT_EVENTS", len(KINDS)))
    with running(CHANGES, env=with_broken_plug_ins(tmp_path)) as lab, opened(lab, True) as page:
        run, rounds = Run(lab, page), range(-(-events // len(KINDS)))
        kinds = [kind for _ in rounds for kind in run.chance.sample(KINDS, len(KINDS))][:events]
        for kind in kinds:
            run.strike(kind)
            time.sleep(run.chance.uniform(0, 1))
            # These do not stand, so the next fault may strike while they are being repaired.
            if kind in PROBLEM_OF or run.chance.random() < 0.5:
                run.review()
        run.review()
        for fault in list(run.standing):
            run.mend(*fault)
        healthy(lab)
        next_epochs(lab)
        before = failed(lab)
        next_epochs(lab, 3)
        lab.replay(paused=True)
        assert_tables_equal_the_plan(lab, WORLD)
        run.read_history()
        totals = lab.state()["totals"]
    print(f"{events} events in {totals['epochs']} hours: {Counter(kinds)}. Reviews: {run.outcomes}")
    assert (totals["corrupt_responses"], totals["failed_requests"]) == (0, before)
    assert sorted(run.history) == list(range(1, totals["epochs"] + 1))
    for source in ("green", "brown"):
        assert totals[f"{source}_j"] == pytest.approx(
            sum(record[f"{source}_w"] for record in run.history.values()) * 3600
        )
