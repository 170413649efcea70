from dataclasses import replace
from itertools import pairwise, product

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sunward
from benchmarks.baselines import greedy_pruning
from controller.planning.planner import make_plan
from controller.planning.redundancy import disjoint_levels
from controller.world.bundles import Bundles
from controller.world.network import Network
from emulation.simulator.bound import least_brown_w
from emulation.simulator.source import situation_at
from tests.support.networks import (
    as_graph,
    brown_w,
    flags,
    networks,
    pairs_of,
    situation_of,
    supplies,
    world_of,
)

CONSOLIDATE = {"sleep.policy": "consolidate", "sleep.search_moves": 1500}
UNLIMITED = CONSOLIDATE | {"sleep.max_stretch": "none", "sleep.max_extra_hops": "none"}


@given(
    networks(),
    st.sampled_from([1.0, 1.1, 1.5]),
    st.integers(0, 4),
    st.sampled_from([0, 0.3, 0.7, 1]),
    st.data(),
)
def test_limits_hold_on_the_installed_paths_and_unused_is_never_better(
    network, stretch, extra, alpha, data
):
    limits = {"sleep.max_stretch": stretch, "sleep.max_extra_hops": extra, "routing.alpha": alpha}
    shortest = np.array(
        [nx.shortest_path_length(as_graph(network), *pair) for pair in pairs_of(network)]
    )

    def holds(plan):
        hops = np.array([len(path) - 1 for path in plan.paths])
        return hops.sum() <= stretch * shortest.sum() and (hops - shortest).max() <= extra

    plan = None
    for hour in range(2):
        supply_w = data.draw(supplies(network))
        situation = situation_of(network, supply_w, CONSOLIDATE | limits, hour=hour, previous=plan)
        plan = make_plan(situation)
        powered = as_graph(network, plan.links_on)
        assert [(path[0], path[-1]) for path in plan.paths] == pairs_of(network)
        assert all(powered.has_edge(*hop) for path in plan.paths for hop in pairwise(path))
        assert holds(plan)
        assert list(make_plan(situation).paths) == list(plan.paths)
        unused = make_plan(situation_of(network, supply_w, limits))
        assert not holds(unused) or brown_w(situation, plan) <= brown_w(situation, unused) + 1e-6


@given(networks(), st.data())
def test_after_failures_every_pair_that_can_be_joined_is(network, data):
    usable = data.draw(flags(len(network.links)))
    plan = make_plan(
        situation_of(network, data.draw(supplies(network)), CONSOLIDATE, usable=usable)
    )
    assert plan.paths.joined.tolist() == [
        nx.has_path(as_graph(network, usable), *pair) for pair in pairs_of(network)
    ]
    assert not (plan.links_on & ~usable).any()


def disjointness(graph, pair):
    if pair[0] == pair[1]:
        return 2
    if nx.edge_connectivity(graph, *pair) < 2:
        return 0
    return 1 + (len(list(nx.node_disjoint_paths(graph, *pair))) > 1)


@given(networks(10), st.data())
def test_two_disjoint_paths_stay_powered_where_the_map_has_them(network, data):
    plan = make_plan(
        situation_of(
            network, data.draw(supplies(network)), UNLIMITED | {"sleep.disjoint_paths": True}
        )
    )
    wanted = [disjointness(as_graph(network), pair) for pair in pairs_of(network)]
    assert [
        disjointness(as_graph(network, plan.links_on), pair) for pair in pairs_of(network)
    ] == wanted
    graph = network.graph
    found = disjoint_levels(
        graph.starts, graph.neighbours, graph.links, plan.links_on, network.clients, network.servers
    )
    assert found.tolist() == wanted


def link_loads_mbit_s(situation, plan):
    requests = situation.forecast(0).per_pair(len(situation.network.servers))
    loads = {}
    for path, sent in zip(plan.paths, requests, strict=True):
        for hop in pairwise(path):
            loads[hop] = loads.get(hop, 0) + sent * 4096 * 8 / 3600e6
    return max(loads.values())


@given(networks(), st.sampled_from([0.3, 1]), st.data())
def test_capacity_holds_whenever_shortest_paths_would_fit(network, alpha, data):
    plain = situation_of(network, changes={"routing.policy": "shortest"})
    capacity = link_loads_mbit_s(plain, make_plan(plain)) * 1.001
    network = replace(network, bundles=Bundles.of([[(capacity, capacity)]] * len(network.links)))
    changes = UNLIMITED | {"routing.alpha": alpha}
    situation = situation_of(network, data.draw(supplies(network)), changes)
    plan = make_plan(situation)
    assert link_loads_mbit_s(situation, plan) <= capacity
    assert plan.routes.unmet == ()


def test_a_capacity_that_cannot_be_kept_is_reported():
    changes = CONSOLIDATE | {"network.link_capacity_mbit_s": 1e-6, "weather.hours": 2}
    result = sunward.simulate("default", changes)
    assert (result.hours_over_limits, result.failed_requests) == (2, 0)
    assert result.notes[0].startswith("network.link_capacity_mbit_s was broken in 2 hours, at ")


@given(networks(), st.data())
def test_a_router_keeps_its_state_for_the_least_time(network, data):
    plan, states = None, []
    for hour in range(8):
        changes = UNLIMITED | {"sleep.min_state_hours": 3}
        plan = make_plan(
            situation_of(network, data.draw(supplies(network)), changes, hour=hour, previous=plan)
        )
        states.append(plan.awake)
    for switched in np.diff(states, axis=0).T:
        assert (np.diff(np.flatnonzero(switched)) >= 3).all()


@pytest.mark.parametrize(("wake_j", "relay"), [(0, "b"), (100 * 3600, "a")])
def test_waking_must_be_worth_its_energy(wake_j, relay):
    network = Network.of([("c", "a"), ("c", "b"), ("a", "s"), ("b", "s")], ["s"], ["c"])
    changes = CONSOLIDATE | {"sleep.wake_energy_j": wake_j}
    before = make_plan(situation_of(network, [100, 0, 0, 0], changes))
    after = make_plan(situation_of(network, [100, 150, 0, 0], changes, hour=1, previous=before))
    assert network.named(after.paths[0]) == ["c", relay, "s"]


@pytest.mark.slow
@given(networks(6), st.data())
def test_the_bound_and_the_search_meet_exhaustive_search(network, data):
    situation = situation_of(network, data.draw(supplies(network)), UNLIMITED)
    plan, least = make_plan(situation), np.inf
    for on in map(np.array, product([False, True], repeat=len(network.links))):
        if on.sum() < network.size and all(
            nx.has_path(as_graph(network, on), *pair) for pair in pairs_of(network)
        ):
            other = replace(
                plan, routes=replace(plan.routes, links_on=on), awake=network.line_cards(on) > 0
            )
            least = min(least, brown_w(situation, other))
    assert least_brown_w(situation, gap=1e-9) == pytest.approx((least, least), abs=1e-3)
    assert least - 1e-6 <= brown_w(situation, plan) <= least + 20


def test_pruning_alone_matches_plain_greedy_and_search_beats_it():
    found = {}
    for moves in (0, 20_000):
        situation = situation_at(world_of(CONSOLIDATE | {"sleep.search_moves": moves}, "large"), 0)
        found[moves] = brown_w(situation, make_plan(situation))
    assert found[20_000] < found[0] <= greedy_pruning(situation, 1.1, 3) * 1.02


def test_more_than_64_servers():
    situation = situation_at(world_of(CONSOLIDATE | {"network.servers": 70}, "large"), 0)
    paths = make_plan(situation).paths
    assert paths.joined.all()
    assert 1 < paths.stretch(situation.network) <= 1.1


@pytest.mark.slow
@pytest.mark.parametrize(("stretch", "extra", "least"), [(1.1, 3, 0.74), (1.2, 4, 0.77)])
def test_savings_on_sprint(sprint, stretch, extra, least):
    limits = {"sleep.max_stretch": stretch, "sleep.max_extra_hops": extra}
    result = sunward.simulate(
        sprint, {"sleep.policy": "consolidate", "demand.requests_per_client_hour": 0} | limits
    )
    assert result.brown_energy_savings >= least
    assert max(hour.mean_stretch for hour in result.hourly) <= stretch
    assert result.max_extra_hops <= extra


DIAMOND = Network.of([("c", "a"), ("c", "b"), ("a", "s"), ("b", "s")], ["s"], ["c"])


@pytest.mark.parametrize(
    ("objective", "supply_w", "stored_wh", "relay"),
    [
        ("brown", [[100, 0]], 0, "a"),
        ("carbon", [[100, 0]], 0, "b"),
        ("brown", [[100, 0]], 400, "b"),
        ("brown", [[100, 0], [0, 0]], 400, "a"),  # b will need its charge in the next hour
        ("brown", [[100, 0], [0, 900]], 400, "b"),
    ],
)
def test_the_objective_and_the_batteries_choose_the_relay(objective, supply_w, stored_wh, relay):
    supply_w = np.pad(np.array(supply_w, dtype=float), ((0, 0), (0, 2)))
    situation = situation_of(DIAMOND, supply_w[0], CONSOLIDATE | {"planning.objective": objective})
    outlook = replace(
        situation.outlook,
        supply_w=supply_w,
        carbon_g_per_kwh=np.tile([800.0, 100, 400, 400], (len(supply_w), 1)),
        stored_j=np.array([0, stored_wh * 3600.0, 0, 0]),
        battery_j=np.array([0, 1e7, 0, 0]),
    )
    assert DIAMOND.named(make_plan(replace(situation, foreseen=outlook)).paths[0])[1] == relay


def test_the_energy_objective_is_blind_to_the_weather():
    result = sunward.simulate(
        "default", CONSOLIDATE | {"planning.objective": "energy", "routing.alpha": 0}
    )
    dark = sunward.simulate(sunward.Scenario(**result.scenario), {"supply.capacity": 0})
    assert [hour.energy_kwh for hour in result.hourly] == pytest.approx(
        [hour.energy_kwh for hour in dark.hourly]
    )
