from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sunward
from controller.planning.planner import make_plan
from controller.world.demand.popularity import popularity
from emulation.simulator.epochs import epochs
from tests.support.networks import as_graph, flags, networks, situation_of, supplies, world_of

PRICED = {"power.cache_w": 20, "power.server_w": 200}


def placements(policy, changes=None, hours=1):
    world = world_of(PRICED | {"placement.policy": policy} | (changes or {}))
    return world.network, [plan.placement for _, plan, *_ in epochs(world, range(hours))]


@given(
    networks(),
    st.sampled_from(["green", "gct", "metro", "core", "redirect"]),
    st.sampled_from([0, 5, 32]),
    st.sampled_from([0, 60, 9000]),
    st.data(),
)
def test_a_placement_uses_only_what_is_powered(network, policy, chunks, load, data):
    changes = PRICED | {
        "placement.policy": policy,
        "caching.chunks_per_router": chunks,
        "demand.requests_per_client_hour": load,
        "routing.alpha": 0.7,
    }
    before = None
    for hour in range(2):
        broken = {
            "usable": data.draw(flags(len(network.links))),
            "reporting": data.draw(flags(network.size)),
        }
        plan = make_plan(
            situation_of(
                network, data.draw(supplies(network)), changes, hour=hour, previous=before, **broken
            )
        )
        placement = plan.placement
        assert (
            (placement.chunks >= 0) & (placement.chunks <= chunks * (plan.awake & plan.reporting))
        ).all()
        for fill in placement.fills:
            assert len(fill.items) <= placement.chunks[fill.path[0]]
            assert placement.serving[network.servers.tolist().index(fill.path[-1])]
            assert all(
                as_graph(network, plan.links_on).has_edge(*hop) for hop in pairwise(fill.path)
            )
        for handover in placement.handovers:
            assert plan.awake[handover.path[0]] > plan.awake[handover.path[-1]]
            either = as_graph(network, (plan.links_on | before.links_on) & broken["usable"])
            assert all(either.has_edge(*hop) for hop in pairwise(handover.path))
        assert placement.serving.all() or placement.redirect[
            placement.serving
        ].sum() == pytest.approx(1)
        before = plan


def test_gct_puts_the_most_popular_nearest_the_clients():
    network, [placement] = placements("gct")
    held = {fill.path[0]: fill.items for fill in placement.fills}
    at_clients = {held.pop(client) for client in network.clients.tolist()}
    assert len(at_clients) == 1
    top = at_clients.pop()
    assert top == tuple(range(1, len(top) + 1))
    assert min(min(items) for items in held.values()) > len(top)


def test_metro_powers_whole_caches_with_load():
    sizes = [
        placements("metro", {"demand.requests_per_client_hour": load})[1][0].chunks
        for load in (1, 100, 3000)
    ]
    assert 0 == sizes[0].sum() < sizes[1].sum() < sizes[2].sum()
    assert set(np.concatenate(sizes)) == {0, 32}


def test_core_segments_sleep_off_peak_and_contents_change_on_schedule():
    network, day = placements("core", {"demand.traffic": "daily", "demand.turnover": 3}, hours=24)
    boston = network.find("Boston")
    sizes = [placement.chunks[boston] for placement in day]
    assert sizes[3] < sizes[19]
    assert all(size % 4 == 0 for size in sizes)
    tops = [
        next(fill.items[0] for fill in placement.fills if fill.path[0] == network.find("Seattle"))
        for placement in day
    ]
    assert [hour for hour in range(1, 24) if tops[hour] != tops[hour - 1]] == [6, 12, 18]


def test_redirect_follows_zipf_and_wakes_servers_with_load():
    [light], [heavy] = (
        placements("redirect", {"demand.requests_per_client_hour": load})[1] for load in (10, 600)
    )
    assert (light.serving.sum(), heavy.serving.sum()) == (1, 3)
    assert sorted(heavy.redirect, reverse=True) == pytest.approx(popularity("zipf", 3, 1))


def test_green_hands_over_each_cache_that_sleeps_and_prefetches_only_on_surplus():
    world, before, handed, fetched = world_of({"placement.policy": "green"}), None, 0, 0
    for situation, plan, *_ in epochs(world, range(24)):
        if before:
            sources = [handover.path[-1] for handover in plan.placement.handovers]
            assert sources == np.flatnonzero(before.awake & ~plan.awake).tolist()
        assert all(situation.supply_w[fill.path[0]] > 280 for fill in plan.placement.fills)
        before, handed, fetched = (
            plan,
            handed + len(plan.placement.handovers),
            fetched + len(plan.placement.fills),
        )
    assert min(handed, fetched) > 0


def test_transfers_are_counted_as_traffic():
    idle = sunward.simulate(
        "default",
        {"placement.policy": "gct", "weather.hours": 1, "demand.requests_per_client_hour": 1},
    )
    assert idle.transferred_chunks > 0
    assert idle.footprint_reduction < 0
