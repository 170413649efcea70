"""What a policy leaves in `situation.memory` is there in its next plan, and nowhere else."""

from collections import deque
from dataclasses import dataclass
from functools import wraps

import numpy as np
import pytest

import sunward
from common.errors import PolicyError
from controller.planning.memory import MOST_MIB
from controller.planning.policies import POLICIES
from controller.planning.traits import traits_of
from sunward import policy
from sunward.policy import Serving, declare

SHORT = {"weather.hours": 4}


def counted(seen, situation):
    seen.append((situation.hour, situation.memory.get("plans", 0)))
    situation.memory["plans"] = situation.memory.get("plans", 0) + 1


def counters(seen):
    """A policy of each kind, all of which count their plans under the same key."""

    def routing(network, graph, green_ratio, alpha, *, situation):
        counted(seen["routing"], situation)
        return policy.shortest(network, graph, green_ratio, alpha)

    @declare(keeps_limits=True)
    def sleep(situation):
        counted(seen["sleep"], situation)
        return policy.consolidate(situation)

    def serving(situation, reach):
        counted(seen["serving"], situation)
        return policy.nearest(situation, reach)

    def placement(situation, routes):
        counted(seen["placement"], situation)
        return policy.default_placement(situation, routes)

    return [routing, sleep, serving, placement]


KINDS = ("routing", "sleep", "serving", "placement")
COUNTING = {f"{kind}.policy": kind for kind in KINDS}


def test_each_kind_has_its_own_which_begins_empty_and_moves_on_once_however_often_it_is_asked():
    # No plan fits links this thin, so the planner has a second try in every hour.
    changes = SHORT | COUNTING | {"network.link_capacity_mbit_s": 1e-6, "sleep.search_moves": 0}
    for _ in range(2):
        seen = {kind: [] for kind in KINDS}
        sunward.simulate("default", changes, plugins=counters(seen))
        for kind in KINDS:
            assert sorted(set(seen[kind])) == [(hour, hour) for hour in range(4)]
            assert len(seen[kind]) >= (4 if kind == "placement" else 8)


def test_a_routing_policy_keeps_what_it_wrote_for_the_plans_own_links():
    seen = []

    def routing(network, graph, green_ratio, alpha, *, situation):
        seen.append(situation.memory.get("arcs"))
        situation.memory["arcs"] = len(graph.neighbours)
        return policy.shortest(network, graph, green_ratio, alpha)

    def curious(situation):
        if situation.hour == 1:
            return situation.previous.routes
        routes = policy.never(situation)
        situation.route(np.arange(len(situation.usable)) > 0)
        return routes

    changes = {"weather.hours": 3, "routing.policy": "routing", "sleep.policy": "curious"}
    result = sunward.simulate("default", changes, plugins=[routing, curious])
    assert seen == [None, None, 2 * result.links, 2 * result.links]


def test_route_follows_a_routing_policys_memory_from_the_start():
    seen = {"routing": []}
    scenario = sunward.load_scenario(
        "default", {"routing.policy": "routing"}, plugins=counters(seen)
    )
    sunward.route(scenario, "Seattle", "Atlanta", hour=3)
    assert (3, 3) in seen["routing"]
    assert (3, 0) not in seen["routing"]


def test_a_placement_that_chooses_the_servers_has_a_memory_for_each_job():
    served, placed = [], []

    def serve(situation, reach):
        counted(served, situation)
        return Serving()

    @declare(serving=serve)
    def both(situation, routes):
        counted(placed, situation)
        return policy.default_placement(situation, routes)

    sunward.simulate("default", SHORT | {"placement.policy": "both"}, plugins=both)
    assert served == placed == [(hour, hour) for hour in range(4)]


def test_a_policy_that_is_chosen_again_begins_afresh_but_new_keys_do_not_make_it_forget():
    seen = {"serving": []}
    events = [
        {"hour": 1, "set": {"routing.alpha": 0.9}},
        {"hour": 2, "set": {"serving.policy": "nearest"}},
        {"hour": 3, "set": {"serving.policy": "serving"}},
    ]
    changes = SHORT | {"serving.policy": "serving", "events": events}
    sunward.simulate("default", changes, plugins=counters(seen))
    assert seen["serving"] == [(0, 0), (1, 1), (3, 0)]


def test_what_is_written_after_a_policy_has_returned_is_not_kept():
    held, seen = np.zeros(1), []

    def keeping(situation, reach):
        held[0] += 1
        seen.append(situation.memory.get("held", held)[0])
        situation.memory["held"] = held
        return Serving()

    sunward.simulate("default", SHORT | {"serving.policy": "keeping"}, plugins=keeping)
    assert seen == [1, 1, 2, 3]


@pytest.mark.parametrize(
    ("value", "told"),
    [
        (deque(), r"situation.memory\['queue'\] is of the type deque. Keep only numbers"),
        (np.broadcast_to(0.0, MOST_MIB << 17), f"situation.memory is over the limit of {MOST_MIB}"),
    ],
)
def test_what_cannot_be_kept_stops_the_run_and_names_the_policy(value, told):
    def hoarding(situation, reach):
        situation.memory["queue"] = value
        return Serving()

    with pytest.raises(PolicyError, match=f"serving.policy 'hoarding' failed in hour 0: {told}"):
        sunward.simulate("default", SHORT | {"serving.policy": "hoarding"}, plugins=hoarding)


def test_replacing_it_is_refused_with_the_fix():
    def replacing(situation, reach):
        situation.memory = {}

    with pytest.raises(PolicyError, match=r"cannot be replaced\. Write into it"):
        sunward.simulate("default", SHORT | {"serving.policy": "replacing"}, plugins=replacing)


def test_a_wrapper_that_has_taken_over_the_trait_memoryless_is_told_so():
    @wraps(policy.nearest)
    def wrapper(situation, reach):
        counted([], situation)
        return policy.nearest(situation, reach)

    with pytest.raises(PolicyError, match="Do not declare memoryless"):
        sunward.simulate("default", SHORT | {"serving.policy": "mine"}, plugins={"mine": wrapper})


def test_state_in_a_subclass_gets_one_note():
    @dataclass(frozen=True)
    class WithQueue(Serving):
        queue: float = 0

    def queueing(situation, reach):
        return WithQueue(queue=1)

    result = sunward.simulate("default", SHORT | {"serving.policy": "queueing"}, plugins=queueing)
    (note,) = [note for note in result.notes if "subclass of Serving" in note]
    assert note.startswith("serving.policy 'queueing'")
    assert note.endswith("Keep state in situation.memory.")


def test_every_built_in_policy_is_exported():
    exported = [getattr(policy, name) for name in policy.__all__]
    built_in = [kind[name] for kind in POLICIES.values() for name in kind.built_in]
    assert [each for each in built_in if each not in exported] == []


def test_wrapped_built_in_policies_remember_as_they_do_alone():
    memories = []

    @declare(**vars(traits_of(policy.consolidate)))
    def my_sleep(situation):
        routes = policy.consolidate(situation)
        memories.append(situation.memory)
        return routes

    def my_serving(situation, reach):
        serving = policy.follow(situation, reach)
        memories.append(situation.memory)
        return serving

    changes = {"weather.hours": 12, "weather.step_minutes": 30}
    mine = {"sleep.policy": "my-sleep", "serving.policy": "my-serving"}
    wrapped = sunward.simulate("cdn", changes | mine, plugins=[my_sleep, my_serving])
    assert wrapped.hourly == sunward.simulate("cdn", changes).hourly
    assert len(memories[-2]["consolidate.shortlist"]) > 1
    assert memories[-1]["follow.basis"]
