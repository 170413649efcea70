"""From the agents' counts to the plan, the ledger and the score, through the loop itself."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agents.protocol import Tally
from common.minutes import Span
from controller.backends.sdn.counters import Counters, MonotonicCounters
from controller.backends.sdn.meter import Marks, Meter
from controller.daemon.state.progress import Progress
from controller.daemon.state.store import Store
from controller.loop.epoch import Loop
from controller.planning.blind_scenarios import blind_scenarios
from controller.planning.planner import make_plan
from controller.planning.route import round_trips_ms
from controller.world.demand.application import ApplicationTraffic
from controller.world.pools import Load
from emulation.simulator.source import periods_of, readings_at
from tests.support.networks import world_of

QUIET = {"demand.requests_per_client_hour": 0, "sleep.policy": "never"}


@pytest.fixture
def store():
    with closing(Store(":memory:", world_of(QUIET, "cdn"))) as opened:
        yield opened


class Metered:
    """The loop on the real counters and meter, started from what is stored, with no agents."""

    def __init__(self, world, store):
        self.world, self.store = world, store
        self.counters = Counters(store)
        self.meter = Meter(world, store.load("marks", Marks) or Marks())
        self.progress = Progress.resumed(store, world)
        self.state = self.progress.loop
        blind = dict.fromkeys(blind_scenarios(world.scenario, world.network), self.plan)
        self.loop = Loop(world, self.state, self, self, self.plan, blind)

    async def read(self, period):
        readings = readings_at(period, self.world.timeline.at(period.hour).working)
        return replace(readings, application=self.meter.expected_application)

    async def plan(self, situation):
        return situation, make_plan(situation)

    async def apply(self, situation, plan):
        return True

    async def measure(self, scenario, plan, green_ratio):
        return self.meter.measure(plan, self.counters.agents, None)

    async def begin(self, hour=0, epoch=0):
        period = list(periods_of(self.world, hour))[epoch]
        self.meter.begin_epoch(self.counters.agents, period.span)
        return self.stored(await self.loop.begin(period))

    async def finish(self):
        return self.stored(await self.loop.finish())

    def stored(self, answer):
        self.store.save(progress=self.progress.for_storage(), marks=self.meter.marks)
        return answer

    def count(self, role, name, **counts):
        """Take an agent's totals since the start."""
        tally = Tally(boot="a", counts=counts)
        self.counters.count_agents({(role, self.world.network.find(name)): tally}, now=0)

    def ask(self, client, server, requests, hits=0):
        self.count("router", client, outside_ok=requests, outside_hit=hits)
        self.count("origin", server, outside_served=requests - hits)

    @property
    def figures(self):
        so_far = self.meter.unmeasured(self.counters.agents)
        return self.state.score.figures(self.world, self.state.account.totals, so_far)


def by_name(world, values):
    names = world.network.named(world.network.servers)
    return {name: value for name, value in zip(names, values.tolist(), strict=True) if value}


@given(st.lists(st.tuples(st.booleans(), st.integers(0, 50))))
def test_an_odometer_counts_everything_once_across_restarts(steps):
    source, boot, count = MonotonicCounters(), 0, 0
    for restarted, more in steps:
        boot, count = boot + restarted, more + (0 if restarted else count)
        source.read(str(boot), {"ok": count})
    assert source["ok"] == sum(more for _, more in steps)


@pytest.mark.parametrize(
    ("past", "expected"),
    [([], 0), ([0, 0], 0), ([9], 9), ([9, 0], 0), ([9, 7, 0], 7), ([9, 0, 0], 0), ([2, 90, 3], 3)],
)
def test_a_load_is_expected_at_once_and_outlasts_one_quiet_hour(past, expected):
    hours = [ApplicationTraffic(*np.array([[n], [0], [n], [n]])) for n in past]
    found = ApplicationTraffic.expected(hours, [60] * len(hours))
    assert (found.requests[0] if found else 0) == expected


@pytest.mark.parametrize("minutes", [[5] * 12, [25, 25, 10], [60]])
def test_epochs_of_any_length_give_a_rate_that_outlasts_one_quiet_hour(store, minutes):
    world = world_of(QUIET, "cdn")
    run, made, expected = Metered(world, store), 0, []
    for per_minute in (2, 2, 2, 0, 0):
        for length in minutes:
            run.meter.begin_epoch(run.counters.agents, Span(0, length))
            traffic = run.meter.expected_application
            expected.append(traffic.requests.sum() if traffic else 0)
            made += per_minute * length
            run.ask("Dallas", "Dallas", made)
    epochs = len(minutes)
    assert expected[0] == 0
    assert expected[1 : 4 * epochs + 1] == pytest.approx([120] * 4 * epochs)
    run.meter.begin_epoch(run.counters.agents, Span(0, minutes[0]))
    assert run.meter.expected_application is None
    assert len(run.meter.marks.past) == 3 * epochs


async def test_five_minutes_of_application_traffic_are_booked_and_expected_as_a_rate(store):
    world = world_of(QUIET | {"weather.step_minutes": 5, "serving.policy": "nearest"}, "cdn")
    await Metered(world, store).begin()
    Metered(world, store).ask("Dallas", "Dallas", 10)
    assert (await Metered(world, store).finish()).scored.entry.load.requests == pytest.approx(120)
    run = Metered(world, store)
    assert (await run.begin(0, 1)).plan.pools.load.by_server.sum() == pytest.approx(120)
    assert run.figures.outside_requests == 10


@pytest.mark.parametrize(("policy", "pool"), [("nearest", "SanFrancisco"), ("home", "Denver")])
async def test_machines_are_powered_for_what_the_caches_let_through(store, policy, pool):
    world = world_of(QUIET | {"serving.policy": policy}, "cdn")
    run = Metered(world, store)
    assert not (await run.begin()).plan.pools.machines.any()
    run.ask("LosAngeles", "Denver", 100, hits=20)
    await run.finish()
    # That caches answer most items says nothing of application traffic.
    run.state.last_items = Load(100, np.ones(6))
    decision = await run.begin(1)
    assert by_name(world, decision.plan.pools.load.by_server) == {pool: 80}
    assert by_name(world, decision.plan.pools.machines) == {pool: 10}
    assert decision.situation.outlook.miss_share == 0.8
    assert round_trips_ms(decision.situation, decision.plan)[0] > 0


async def test_a_load_too_large_for_one_pool_is_shared_out(store):
    run = Metered(world_of(QUIET, "cdn"), store)
    run.ask("Dallas", "Dallas", 600)
    load = (await run.begin()).plan.pools.load.by_server
    assert load.sum() == pytest.approx(600)
    assert not run.world.machines.overloaded(load).any()


async def test_application_traffic_is_booked_once_in_every_ledger_across_restarts(store):
    world = world_of(QUIET | {"serving.policy": "nearest"}, "cdn")
    for hour, total in enumerate((40, 100, 100)):
        await Metered(world, store).begin(hour)
        Metered(world, store).ask("Dallas", "Dallas", total)
        assert Metered(world, store).figures.requests == total
        outcome = await Metered(world, store).finish()
        for entry in (outcome.scored.entry, *outcome.blind_entries.values()):
            assert entry.load.by_server.sum() == pytest.approx((40, 60, 0)[hour])
    run = Metered(world, store)
    assert (run.figures.requests, run.figures.outside_requests) == (100, 100)
    same_policy = run.state.blind_accounts["weather-blind"].totals
    assert same_policy.energy_j == pytest.approx(run.state.account.totals.energy_j)
    assert (await run.begin(3)).situation.outlook.requests[0].sum() == 40


async def test_application_traffic_is_not_scaled_with_a_sample(store):
    world = world_of(QUIET | {"sites": {"Dallas": {"requests_per_s": 1}}}, "cdn")
    run = Metered(world, store)
    await run.begin()
    run.ask("Dallas", "Dallas", 7)
    run.count("client", "Dallas", ok=10, served_by_cache=10)
    assert run.figures.requests == 0
    load = (await run.finish()).scored.entry.load
    items = round(world.demand.actual(0).per_client.sum())
    assert (load.requests, load.by_server.sum()) == (items + 7, 7)
    assert run.figures.hit_rate == pytest.approx(items / (items + 7))


async def test_items_that_were_played_for_an_earlier_controller_are_not_booked(store):
    run = Metered(world_of(QUIET, "cdn"), store)
    run.count("client", "Dallas", ok=1000)
    await run.begin()
    run.count("client", "Dallas", ok=1005, failed=1)
    load = (await run.finish()).scored.entry.load
    assert (load.requests, load.failed) == (5, 1)


async def test_other_hosts_do_not_book_requests_again(store, caplog):
    run = Metered(world_of(QUIET, "cdn"), store)
    run.ask("Dallas", "Dallas", 50)
    await run.begin()
    await run.finish()
    await run.begin(1)
    hosts = {"network.clients": ["Dallas", "Miami"], "network.servers": ["Dallas", "Denver"]}
    run = Metered(world_of(QUIET | hosts, "cdn"), store)
    assert "the hour under way is not booked" in caplog.text
    await run.begin(2)
    assert (await run.finish()).scored.entry.load.requests == 0
    assert (run.figures.requests, run.state.epochs_booked) == (50, 2)
