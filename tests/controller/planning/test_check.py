"""On the diamond c - a - s, c - b - s, whose routers are numbered a, b, c, s."""

import sys
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sunward
from common.errors import PolicyError
from controller.planning.planner import make_plan
from controller.planning.sleep import unused
from sunward.policy import Fill, Handover, Network, Paths, Routes, Strategy, default_placement
from tests.support.networks import as_graph, networks, pairs_of, situation_of
from tests.support.plugins import install, plugged
from tests.support.tools import sunward as command

DIAMOND = Network.of([("c", "a"), ("c", "b"), ("a", "s"), ("b", "s")], ["s"], ["c"])
A, B, C, S = range(4)


def complaint(key, policy, **fields):
    with plugged(key, policy) as changes, pytest.raises(PolicyError) as caught:
        make_plan(situation_of(DIAMOND, changes=changes, hour=7, **fields))
    assert str(caught.value).startswith(f"{key} 'mine' failed in hour 7: ")
    return caught.value.problem


@pytest.mark.parametrize(
    ("paths", "rule"),
    [
        (Paths.of([(C, S)]), "its path from c to s goes from c to s over no link"),
        (Paths.of([(C, A)]), "does not begin at that client and end at that server"),
        (Paths.of([(C, A, C, B, S)]), "passes c twice"),
        (Paths.of([()]), "is empty, though working links join them"),
        (Paths.of([(C, 9, S)]), "outside 0 to 3"),
        (Paths.of([(C, -1, S)]), "outside 0 to 3"),
        (Paths.of([]), "0 paths for 1 client-server pairs"),
        (Paths(np.array([0, 7]), np.array([C, A, S])), "overlap or leave gaps"),
        ([(C, A, S)], "Use Paths.of"),
    ],
)
def test_bad_paths_are_put_down_to_the_policy_that_made_them(paths, rule):
    assert rule in complaint("routing.policy", lambda *_: paths)
    assert rule in complaint("sleep.policy", lambda seen: Routes(paths, seen.usable, seen.usable))


def test_paths_that_are_changed_after_their_first_check_are_checked_again():
    def spoiling(seen):
        routes = unused.choose(seen)
        routes.paths.routers[1] = C
        return routes

    assert "passes c twice" in complaint("sleep.policy", spoiling)


def test_a_plan_has_the_links_of_its_paths_as_they_were_last_checked():
    def diverting(seen):
        paths = seen.route(seen.usable)
        paths.routers[1] = B
        return Routes(paths, seen.usable, seen.usable)

    with plugged("sleep.policy", diverting) as changes:
        plan = make_plan(situation_of(DIAMOND, changes=changes))
    assert DIAMOND.links[plan.paths.links(DIAMOND)].tolist() == [[B, C], [B, S]]


def test_routing_may_not_use_a_failed_link():
    problem = complaint(
        "routing.policy", lambda *_: Paths.of([(C, A, S)]), usable=np.array([0, 1, 1, 1], bool)
    )
    assert "from c to a over a link that is not in the graph" in problem


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({"links_on": np.zeros(4, bool)}, "from c to b over a link that is not powered"),
        ({"links_on": np.ones(4, bool)}, "powers the link from a to c, which is not usable"),
        ({"links_on": np.ones(3, bool)}, "True or False for each of the 4 links"),
        ({"links_on": np.arange(4)}, "True or False"),
        ({"idle": (4,)}, "idle names a router outside"),
    ],
)
def test_the_rules_of_sleep(change, rule):
    def policy(situation):
        return replace(unused.choose(situation), **change)

    assert rule in complaint("sleep.policy", policy, usable=np.array([0, 1, 1, 1], bool))


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({"chunks": np.full(4, 32)}, "32 chunks at b, which is asleep"),
        ({"chunks": np.array([33, 0, 0, 0])}, "at a, which has room for 0 to 32"),
        ({"chunks": np.array([-1, 0, 0, 0])}, "-1 chunks"),
        ({"chunks": np.array([0.5, 0, 0, 0])}, "a whole number"),
        ({"serving": np.array([False])}, "the server at s gets requests, and is powered off"),
        ({"redirect": np.array([0.0])}, "one above 0"),
        ({"redirect": np.array([np.nan])}, "shares of 0 or more"),
        ({"fills": (Fill((C, B, S), (1,)),)}, "a fill goes from c to b over no powered link"),
        ({"fills": (Fill((C, A), (1,)),)}, "from a, which has no powered server"),
        ({"fills": (Fill((S,), (1001,)),)}, "outside 1 to 1000"),
        ({"fills": (Fill((), (1,)),)}, "is empty"),
        ({"handovers": (Handover((C, B), 1),)}, "a handover goes from c to b over no powered"),
    ],
)
def test_the_rules_of_placement(change, rule):
    def policy(situation, routes):
        return replace(default_placement(situation, routes), **change)

    assert rule in complaint("placement.policy", policy)


@pytest.mark.parametrize("key", ["routing.policy", "sleep.policy", "placement.policy"])
def test_what_a_policy_raises_is_told_with_its_place(key):
    assert f"ZeroDivisionError(division by zero) at {__file__}, line" in complaint(
        key, lambda *_: 1 / 0
    )
    assert "SystemExit(3)" in complaint(key, lambda *_: sys.exit(3))
    assert "NoneType" in complaint(key, lambda *_: None)


def test_a_strategy_that_raises_is_named():
    class Broken(Strategy):
        def admits(self, visit, already_cached):
            raise KeyError(visit.position)

    with plugged("caching.strategy", Broken) as changes, pytest.raises(PolicyError, match="hour 0"):
        sunward.simulate("default", changes)


def test_a_policy_that_writes_into_its_inputs_changes_no_figure():
    def policy(situation):
        routes = unused.choose(situation)
        situation.supply_w[:] = situation.green_ratio[:] = 1e6
        return routes

    with plugged("sleep.policy", policy) as changes:
        ours, usual = (sunward.simulate("default", keys) for keys in (changes, {}))
    assert (ours.brown_kwh, ours.green_brown_ratio) == (usual.brown_kwh, usual.green_brown_ratio)


@given(networks(6), st.data())
def test_the_check_passes_exactly_the_paths_that_work(network, data):
    paths = list(make_plan(situation_of(network)).paths)
    pair = data.draw(st.integers(0, len(paths) - 1))
    client, server = pairs_of(network)[pair]
    paths[pair] = (
        client,
        *data.draw(st.lists(st.integers(0, network.size - 1), max_size=3)),
        server,
    )
    works = len(set(paths[pair])) == len(paths[pair]) and all(
        as_graph(network).has_edge(*hop) for hop in pairwise(paths[pair])
    )
    with plugged("routing.policy", lambda *_: Paths.of(paths)) as changes:
        try:
            passed = list(make_plan(situation_of(network, changes=changes)).paths) == paths
        except PolicyError:
            passed = False
    assert passed == works


@pytest.mark.slow
def test_paths_with_every_link_off_get_an_error_and_no_score(tmp_path):
    source = """
from sunward.policy import Routes
def cheat(situation):
    return Routes(situation.route(situation.usable), ~situation.usable, situation.usable)
"""
    env = install(tmp_path, source, sleep=["cheat"])
    done = command("simulate", "--set", "sleep.policy=cheat", env=env, code=1)
    assert done.stderr.startswith("error: sleep.policy 'cheat' failed in hour 0: its path from ")
    assert done.stdout == ""
