"""Outside requests, from the agents' counts to the plan, the ledger and the result."""

from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from agents.protocol import Tally
from controller.backends.sdn.counters import Counters
from controller.daemon.state.store import Store
from controller.loop.situation import situation_of
from controller.planning.planner import make_plan
from controller.planning.route import round_trips_ms
from controller.world.demand.application import ApplicationTraffic
from controller.world.pools import Load
from emulation.simulator.epochs import situation_at
from tests.support.networks import world_of

QUIET = {"demand.requests_per_client_hour": 0, "sleep.policy": "never"}


@pytest.fixture
def store():
    with closing(Store(Path(":memory:"), world_of(QUIET, "cdn").network.names)) as opened:
        yield opened


def asked(world, client, server, requests, hits=0):
    """The totals since the start, as agents tell them."""
    ended = {"outside_ok": requests, "outside_hit": hits}
    return {
        ("router", world.network.find(client)): Tally(boot="a", counts=ended),
        ("origin", world.network.find(server)): Tally(
            boot="a", counts={"outside_served": requests - hits}
        ),
    }


def planned(world, counters, hour=0, measured=None):
    counters.hours.outside.begin(counters.outside)
    working, supply_w = world.timeline.at(hour).working, situation_at(world, hour).outlook.supply_w
    past = counters.ledger.closing, None, measured, counters.hours.outside.expected
    situation = situation_of(world, world.scenario, hour, working, supply_w, *past)
    return situation, make_plan(situation)


def by_name(world, values):
    names = world.network.named(world.network.servers)
    return {name: value for name, value in zip(names, values.tolist(), strict=True) if value}


@pytest.mark.parametrize(
    ("past", "expected"),
    [([], 0), ([0, 0], 0), ([9], 9), ([9, 0], 0), ([9, 7, 0], 7), ([9, 0, 0], 0), ([2, 90, 3], 3)],
)
def test_a_load_is_expected_at_once_and_outlasts_one_quiet_hour(past, expected):
    found = ApplicationTraffic.expected(
        [ApplicationTraffic.restored([[n], [0], [n], [n]]) for n in past]
    )
    assert (found.requests[0] if found else 0) == expected


@pytest.mark.parametrize(("policy", "pool"), [("nearest", "SanFrancisco"), ("home", "Denver")])
def test_machines_are_powered_for_what_the_caches_let_through(store, policy, pool):
    world = world_of(QUIET | {"serving.policy": policy}, "cdn")
    counters = Counters(world, store)
    assert not planned(world, counters)[1].pools.machines.any()
    counters.count_agents(asked(world, "LosAngeles", "Denver", 100, hits=20))
    # That caches answer most items says nothing of these.
    situation, plan = planned(world, counters, 1, Load(100, np.ones(6)))
    assert by_name(world, plan.pools.load.by_server) == {pool: 80}
    assert by_name(world, plan.pools.machines) == {pool: 10}
    assert situation.outlook.miss_share == 0.8
    assert round_trips_ms(situation, plan)[0] > 0


def test_a_load_too_large_for_one_pool_is_shared_out(store):
    world = world_of(QUIET, "cdn")
    counters = Counters(world, store)
    counters.count_agents(asked(world, "Dallas", "Dallas", 600))
    load = planned(world, counters)[1].pools.load.by_server
    assert load.sum() == pytest.approx(600)
    assert not world.machines.overloaded(load).any()


def test_they_are_booked_once_in_every_ledger_across_restarts(store):
    world = world_of(QUIET | {"serving.policy": "nearest"}, "cdn")
    for hour, total in enumerate((40, 100, 100)):
        counters = Counters(world, store)
        situation, plan = planned(world, counters, hour)
        counters.open_hour(situation, plan, {})
        Counters(world, store).count_agents(asked(world, "Dallas", "Dallas", total))
        counters = Counters(world, store)
        entry = counters.hours.close(counters.load, counters.outside)
        assert entry.load.by_server.sum() == (40, 60, 0)[hour]
    counters = Counters(world, store)
    assert counters.real_requests == (100, 0)
    for ledger in (counters.ledger, *counters.hours.rivals.values()):
        assert ledger.totals.served == 100
        assert ledger.totals.energy_j == pytest.approx(counters.ledger.totals.energy_j)
    assert planned(world, counters, 3)[0].outlook.requests[0].sum() == 40


def test_they_are_not_scaled_with_a_sample(store):
    world = world_of(QUIET | {"sites": {"Dallas": {"requests_per_s": 1}}}, "cdn")
    counters, dallas = Counters(world, store), world.network.find("Dallas")
    counters.open_hour(*planned(world, counters), {})
    sample = {("client", dallas): Tally(boot="a", counts={"ok": 10, "served_by_cache": 10})}
    counters.count_agents(asked(world, "Dallas", "Dallas", 7) | sample)
    entry = counters.hours.close(counters.load, counters.outside)
    items = round(world.demand.actual(0).per_client.sum())
    assert (entry.load.requests, entry.load.by_server.sum()) == (items + 7, 7)
    assert counters.hit_rate == pytest.approx(items / (items + 7))


def test_other_hosts_do_not_book_them_again(store):
    world = world_of(QUIET, "cdn")
    counters = Counters(world, store)
    counters.count_agents(asked(world, "Dallas", "Dallas", 50))
    counters.open_hour(*planned(world, counters), {})
    counters.hours.close(counters.load, counters.outside)
    world = world_of(QUIET | {"network.clients": ["Dallas", "Miami"]}, "cdn")
    counters = Counters(world, store)
    counters.open_hour(*planned(world, counters, 1), {})
    assert counters.hours.close(counters.load, counters.outside).load.requests == 0
