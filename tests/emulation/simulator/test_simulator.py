import asyncio
import time
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sunward
from agents.caching.cache import Cache
from agents.content import content_path
from agents.http import headers
from agents.http.headers import Fields
from agents.http.messages import Request, Response
from agents.http.wire import read_request
from agents.protocol import RouterSetup, Wake
from agents.relay import Relay
from controller.planning.planner import make_plan
from emulation.simulator.caches import ORIGIN
from emulation.simulator.delivery import Delivery
from emulation.simulator.epochs import epochs
from emulation.simulator.source import situation_at
from tests.support.networks import world_of

STRATEGIES = ["none", "all", "cachedbit", "nbsc"]


@pytest.mark.slow
@given(
    st.sampled_from(STRATEGIES),
    st.sampled_from(["lru", "lfu"]),
    st.sampled_from(["random", "greenest"]),
    st.sampled_from([0, 1, 3, 40]),
    st.sampled_from(["none", "green", "gct", "core", "redirect"]),
)
def test_the_kernel_equals_the_plain_caches(strategy, eviction, neighbour, chunks, placement):
    caching = {
        "strategy": strategy,
        "eviction": eviction,
        "neighbour": neighbour,
        "chunks_per_router": chunks,
    }
    demand = {"catalogue": 200, "requests_per_client_hour": 30, "turnover": 1}
    world = world_of(
        {"caching": caching, "demand": demand, "placement.policy": placement, "routing.alpha": 0.7}
    )
    fast, plain = Delivery(world), Delivery(world, compiled=False)
    for _, plan, *_ in epochs(world, range(4, 10)):
        one, other = fast.deliver(plan).delivered, plain.deliver(plan).delivered
        assert (one, one.round_trips.tolist()) == (other, other.round_trips.tolist())
    assert list(map(fast.caches.held, range(26))) == list(map(plain.caches.held, range(26)))


class Wires:
    """The agents' relays, joined by calls in place of sockets."""

    def __init__(self, world, plan):
        network = world.network
        setup = {
            "caches": list(map(str, range(network.size))),
            "servers": ["s"] * 3,
            "origins": ["origin"] * 3,
        }
        self.relays, powered = [], network.graph.within(plan.links_on)
        for number in range(network.size):
            router_setup = RouterSetup(
                number=number, equipment=world.climate.equipment[0], full_draw_w=1, **setup
            )
            relay = Relay(f"r{number}", router_setup, self, Counter())
            relay.cache = Cache(world.scenario.caching)
            relay.cache.neighbours = {
                other: plan.green_ratio[other] for other in powered.around(number).tolist()
            }
            self.relays.append(relay)

    async def ask(self, address, path, fields, body=None):
        if address == "origin":
            return Response(
                200, b"", Fields({"Cache-Control": "max-age=3600"}), made_at=time.monotonic()
            )
        relay = self.relays[int(address)]
        if body is not None:
            relay.cache.summaries[int(path.rpartition("/")[2])] = body
            return Response(204, b"")
        journey = headers.parse_source_route(fields[headers.SOURCE_ROUTE], len(self.relays), 3)
        ask = read_request("GET", path, fields, b"")
        return await relay.fetch(ask, journey)


@pytest.mark.parametrize("eviction", ["lru", "lfu"])
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_the_kernel_makes_the_agents_decisions_one_by_one(strategy, eviction):
    caching = {
        "strategy": strategy,
        "eviction": eviction,
        "chunks_per_router": 8,
        "summary_bits_per_chunk": 4,
    }
    world = world_of(
        {"caching": caching, "demand.requests_per_client_hour": 300, "demand.catalogue": 100}
    )
    plan, [requests] = make_plan(situation_at(world, 0)), world.demand.requests(0)
    pairs, wires = requests.clients * 3 + requests.items % 3, Wires(world, plan)

    async def live():
        answered = []
        for request, item, pair in zip(
            requests.ids.tolist(), requests.items.tolist(), pairs.tolist(), strict=True
        ):
            journey = headers.SourceRoute(request, item % 3, item % 3, plan.paths[pair])
            ask = Request(content_path(item))
            status = (await wires.relays[journey.path[0]].fetch(ask, journey)).cache_status
            answered.append(
                int(status[1 : status.index(";")]) if headers.was_hit(status) else ORIGIN
            )
            await asyncio.sleep(0)  # lets the summaries arrive
        return answered

    caches = Delivery(world)._new_caches(Wake(caching=world.scenario.caching))
    caches.connect(plan, world.network.graph.within(plan.links_on))
    assert caches.serve(requests, pairs).by.tolist() == asyncio.run(live())
    counts = sum((relay._counts for relay in wires.relays), Counter())
    assert (min(counts["neighbour_hit"], counts["false_match"]) > 0) == (strategy == "nbsc")


def test_the_five_metrics_by_hand(tmp_path):
    """On the line c - m - s, an item is asked for twice: from the origin, and then from c."""
    (tmp_path / "map.csv").write_text("source,target\nc,m\nm,s\n")
    (tmp_path / "sites.csv").write_text("site,lat,lon\nc,40,-74\nm,40,-105\ns,37,-122\n")
    (tmp_path / "trace.csv").write_text("seconds,client,content\n0,c,1\n1,c,1\n")
    network = {
        "topology": str(tmp_path / "map.csv"),
        "sites": str(tmp_path / "sites.csv"),
        "servers": ["s"],
        "clients": ["c"],
    }
    changes = {
        "network": network,
        "demand.trace": str(tmp_path / "trace.csv"),
        "weather": {"start": "04-06T07:00", "hours": 1},
    }
    result, green = (
        sunward.simulate("default", changes),
        situation_at(world_of(changes), 0).green_ratio,
    )
    packets = np.array([2, 1, 1])
    assert (result.hit_rate, result.brown_energy_savings) == (0.5, pytest.approx(0))
    assert result.footprint_reduction == 1 - (4 + 1) / (4 + 4)
    assert result.green_brown_ratio == pytest.approx(packets @ green / (packets @ (1 - green)))
    assert result.brown_packet_reduction == pytest.approx(
        1 - packets @ (1 - green) / (2 * (1 - green).sum())
    )


def test_the_baseline_saves_nothing():
    result = sunward.simulate(
        "default",
        {"routing.policy": "shortest", "sleep.policy": "never", "caching.strategy": "none"},
    )
    figures = (
        result.brown_energy_savings,
        result.footprint_reduction,
        result.brown_packet_reduction,
        result.hit_rate,
    )
    assert figures == pytest.approx((0, 0, 0, 0))


def test_hours_add_up_and_warm_up_is_not_counted():
    cold, warm = (sunward.simulate("default", {"demand.warmup_hours": hours}) for hours in (0, 5))
    assert sum(hour.brown_kwh for hour in warm.hourly) == pytest.approx(cold.brown_kwh)
    assert warm.requests == cold.requests == 48 * 7 * 60
    assert warm.hourly[0].hit_rate > cold.hourly[0].hit_rate


def test_a_comparison_rises_to_the_bound():
    comparison = sunward.compare("default", {"weather.hours": 6})
    savings = [result.brown_energy_savings for result in comparison.steps.values()]
    assert savings[0] == pytest.approx(0)
    assert max(savings[1:3]) < savings[3] <= comparison.bound.brown_energy_savings


def test_batteries_save_brown_energy():
    result = sunward.simulate("default", {"battery.capacity_kwh": 2})
    assert result.stored_kwh > 0
    assert result.brown_kwh < sunward.simulate().brown_kwh


@pytest.mark.slow
@pytest.mark.parametrize(
    ("alpha", "savings", "stretch"),
    [(0, 0.5835, 1), (0.3, 0.5820, 1), (0.5, 0.5884, 1.049), (0.7, 0.5851, 1.425)],
)
def test_sprint_matches_the_reference_implementation(sprint, alpha, savings, stretch):
    result = sunward.simulate(sprint, {"routing.alpha": alpha})
    assert (result.routers, result.links, result.failed_requests) == (279, 907, 0)
    assert result.brown_energy_savings == pytest.approx(savings, abs=0.003)
    assert result.mean_stretch == pytest.approx(stretch, abs=0.01)


def assert_the_papers_order(scenario):
    warm = {"routing.alpha": 0, "demand.warmup_hours": 48, "weather.hours": 12}
    results = [
        sunward.simulate(scenario, warm | {"caching.strategy": strategy}) for strategy in STRATEGIES
    ]
    assert (
        np.diff([(result.hit_rate, result.footprint_reduction) for result in results], axis=0) > 0
    ).all()


def test_warm_caches_order_nbsc_cachedbit_all():
    assert_the_papers_order("large")


@pytest.mark.slow
def test_warm_caches_order_alike_on_sprint(sprint):
    assert_the_papers_order(sprint)
