"""A daemon in steps of minutes, held against the simulator."""

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from common.errors import InputError
from controller.backends.sdn.load_generator import check_live
from controller.daemon.state.history import HISTORY_STEPS
from controller.planning.sleep import never
from emulation.reports import live_state
from emulation.simulator.epochs import epochs
from emulation.simulator.run import run as simulate
from tests.support.daemon import feed
from tests.support.in_memory import HOUR_S, LIVE, PAUSED, MemoryNetwork, lasting, running
from tests.support.networks import world_of
from tests.support.output import START, saved, table
from tests.support.plugins import plugged

MINUTE_S = HOUR_S / 60
FIVE = {"weather.step_minutes": 5, "weather.start": "04-06T12:00", "weather.utc_offset": 0}
SMALL = {
    "network.clients": ["Boston", "Dallas", "Seattle"],
    "network.servers": ["Chicago", "Dallas"],
    "planning.horizon_hours": 3,
    "battery.capacity_kwh": 0.2,
}
INTERVALS = [5, 15, 25, 60, 120]


def output(kw, minute=0):
    """Dallas's output in rows of five minutes, from that minute past noon on."""
    return table("Dallas (kW)", kw, START.replace(hour=12, minute=minute), minutes=5)


def changeable(folder, interval, present):
    """Three hours in which Dallas's supply differs from step to step, with events off the hour."""
    gusts = saved(folder, "gusts.csv", output([7 * row % 11 for row in range(40)]))
    events = [
        {"hour": 0, "feed": gusts},
        {"hour": 0, "minute": 35, "fault": "link Dallas Houston down"},
        {"hour": 2, "minute": 10, "set": {"routing.alpha": 0.9}},
    ]
    planning = {"planning.interval_minutes": interval, "planning.present": present}
    return FIVE | SMALL | planning | {"events": events}


def decided(plan):
    shares = plan.serving.shares
    return (
        (plan.hour, plan.span),
        list(plan.paths),
        plan.awake.tolist(),
        plan.links_on.tolist(),
        plan.pools.machines.tolist(),
        None if shares is None else shares.tolist(),
    )


def assert_as_simulated(world, daemons):
    live = [done.epoch.scored for daemon in daemons for done in daemon.epochs]
    simulated = [epoch.scored for epoch in epochs(world, range(world.scenario.weather.hours))]
    assert [decided(each.plan) for each in live] == [decided(each.plan) for each in simulated]
    for ours, theirs in zip(live, simulated, strict=True):
        assert ours.step_figures() == theirs.step_figures()
        assert np.array_equal(ours.entry.totals.brown_j, theirs.entry.totals.brown_j)
    result = simulate(world)
    assert [each.hour_figures() for each in live if each.ends_hour] == result.hourly
    assert daemons[-1].result() == result.model_copy(update={"hourly": []})
    assert daemons[-1].snapshot().replay.last_hour_done


@pytest.mark.parametrize("scenario", ["default", pytest.param("cdn", marks=pytest.mark.slow)])
@pytest.mark.parametrize("present", ["known", "forecast"])
@pytest.mark.parametrize("interval", INTERVALS)
async def test_plans_and_joules_are_the_simulators_through_events_and_restarts(
    tmp_path, scenario, present, interval
):
    world = lasting(3, changeable(tmp_path, interval, present), scenario)
    network, daemons = MemoryNetwork(world), []
    # One daemon is killed while requests flow, and one between an epoch's end and the next.
    for until_minute, open_epoch in ((21, True), (80, False), (180, False)):
        async with running(world, network, tmp_path / "state") as daemon:
            daemons.append(daemon)
            await daemon.settle()
            while not (
                daemon.snapshot().replay.minutes_done >= until_minute
                and bool(daemon.engine.loop.state.open) == open_epoch
            ):
                await daemon.wind(MINUTE_S / 4)
    assert_as_simulated(world, daemons)
    history = daemon.snapshot().history
    assert [(record.hour, record.minutes, record.sought) for record in history] == [
        (hour, 60, False) for hour in range(3)
    ]
    assert sum(record.brown_w for record in history) == pytest.approx(
        1000 * daemon.result().brown_kwh
    )


async def test_an_hour_takes_its_wall_time_however_many_epochs_it_has():
    async with running(world_of(LIVE | FIVE | {"planning.interval_minutes": 25})) as daemon:
        await daemon.wind(61 * MINUTE_S)
    assert [(hour, seconds) for hour, seconds, _ in daemon.network.orders] == [
        (0, 1500),
        (0, 1500),
        (0, 600),
        (1, 900),
    ]
    replay = daemon.snapshot().replay
    assert (replay.hour, replay.span, replay.hours_done, replay.behind) == (1, (0, 15), 1, False)
    assert replay.pace_s == pytest.approx(HOUR_S)


@pytest.mark.parametrize(("interval", "shown"), [(5, 5), (15, 0)])
async def test_an_epoch_is_shown_at_once_only_if_its_plan_saw_the_true_supply(interval, shown):
    async with running(world_of(LIVE | FIVE | {"planning.interval_minutes": interval})) as daemon:
        await daemon.settle()
    assert 60 * daemon.snapshot().books.energy.hours == shown


@pytest.mark.parametrize("interval", INTERVALS)
async def test_a_seek_to_a_minute_books_that_time_and_the_run_keeps_its_length(tmp_path, interval):
    changes = changeable(tmp_path, interval, "known") | {"battery.capacity_kwh": 0}
    world = lasting(3, changes | {"replay.paused": True})
    async with running(world) as daemon:
        await daemon.replay(seek="04-06T13:20")
        await daemon.replay(paused=False)
        await daemon.wind(4 * HOUR_S)
    first, *later = (done.epoch.scored for done in daemon.epochs)
    steps = [step for scored in later for step in scored.step_figures()]
    assert [step.step for step in steps] == list(range(16, 52 - first.plan.span.minutes // 5))
    simulated = simulate(lasting(5, changes), steps=True).steps
    assert [(step.supply_kwh, step.baseline_brown_kwh) for step in steps] == [
        (simulated[step.step].supply_kwh, simulated[step.step].baseline_brown_kwh) for step in steps
    ]
    snapshot = daemon.snapshot()
    assert (daemon.result().hours, snapshot.replay.last_hour_done) == (3, True)
    assert [record.time for record in snapshot.history if record.sought] == ["04-06T13:20"]
    assert [record.time for record in snapshot.recent_steps if record.sought] == ["04-06T13:20"]


DATED = {"weather.year": 2024, "weather.time_zone": "Europe/Berlin", "weather.start": "02-28T12:00"}


@pytest.mark.parametrize(
    ("changes", "target", "hour", "time"),
    [
        ({}, 3, 3, "04-06T15:00"),
        ({}, "04-06T11:55", 8759, "04-06T11:55"),
        (DATED, "02-29T13:15", 24, "2024-02-29T13:15+01:00"),
        (DATED, "02-28T12:15", 8783, "2025-02-28T12:15+01:00"),
        (DATED, "2024-04-06T12:15", 910, "2024-04-06T12:15+02:00"),
        (DATED, "2024-10-27T02:15+01:00", 5797, "2024-10-27T02:15+01:00"),
    ],
)
async def test_a_seek_takes_times_as_the_run_shows_them(changes, target, hour, time):
    async with running(world_of(PAUSED | FIVE | changes)) as daemon, daemon.client() as client:
        await daemon.replay(seek=target)
        replay = await (await client.get("/api/v1/replay")).json()
    assert (replay["hour"], replay["time"]) == (hour, time)
    day, _, rest = time.partition("T")
    assert live_state.replay_time(replay).startswith(f"{day} {rest[:5]} UTC+{rest[7:8] or 0},")


@pytest.mark.parametrize(
    ("changes", "target", "words"),
    [
        ({}, "04-06T12:17", "inside a step of 5 minutes. Seek to its start, 04-06T12:15"),
        ({"weather.step_minutes": 60}, "04-06T12:15", "Seek to its start, 04-06T12:00"),
        ({}, "2024-04-06T12:15", "is no time to seek to"),
        ({}, "02-29T12:00", "is no time to seek to"),
        (DATED, "2023-04-06T12:15", "before the run's start. Give 2024-02-28T13:00"),
        (DATED, 10**9, "is too late"),
    ],
)
async def test_a_seek_to_no_step_of_the_run_is_refused(changes, target, words):
    async with running(world_of(PAUSED | FIVE | changes)) as daemon:
        with pytest.raises(InputError, match=words):
            await daemon.replay(seek=target)


@pytest.mark.parametrize("scenario", ["default", "cdn"])
@pytest.mark.parametrize(
    ("before", "after", "following", "skipped"),
    [
        ((5, 5), (60, 60), (1, 0), True),
        ((5, 5), (4, 4), (0, 12), True),
        ((5, 15), (15, 15), (0, 15), False),
        ((5, 15), (5, 60), (0, 15), False),
        ((60, 60), (5, 5), (1, 0), False),
    ],
)
async def test_the_step_may_be_edited_across_a_restart(
    tmp_path, caplog, scenario, before, after, following, skipped
):
    def world(step, interval):
        lengths = {"weather.step_minutes": step, "planning.interval_minutes": interval}
        return world_of(LIVE | FIVE | SMALL | lengths, scenario)

    async with running(world(*before), state=tmp_path / "state") as daemon:
        await daemon.wind(MINUTE_S)
        async with daemon.client() as client:
            assert (await feed(client, output([1, 2, 3] * 8).encode()))[0] == 200
        await daemon.wind(6 * MINUTE_S)
        shown = daemon.snapshot().books.energy
    async with running(world(*after), state=tmp_path / "state") as daemon:
        await daemon.wind(MINUTE_S)
        assert (daemon.snapshot().replay.hour, daemon.snapshot().replay.span.start) == following
        await daemon.wind(HOUR_S)
    assert daemon.snapshot().books.energy.energy_j > shown.energy_j
    assert ("weather.step_minutes has changed" in caplog.text) == skipped
    assert any(record.sought for record in daemon.snapshot().history) == skipped


@pytest.mark.parametrize(
    ("interval", "tries"),
    [(15, [(0, 0), (1, 0), (2, 0)]), (25, [(0, 0), (1, 15), (2, 5)]), (120, [(0, 0), (2, 0)])],
)
async def test_a_policy_that_failed_is_tried_again_in_each_hours_first_plan(interval, tries):
    tried = []

    def failing(situation):
        tried.append((situation.hour, situation.span.start))
        assert situation.hour == 2
        return never.choose(situation)

    with plugged("sleep.policy", failing) as changes:
        changes |= {"planning.interval_minutes": interval, "supply.capacity": 0}
        async with running(world_of(LIVE | FIVE | changes)) as daemon:
            await daemon.wind(119 * MINUTE_S)
            assert "policy_failed" in daemon.problems()
            await daemon.wind(7 * MINUTE_S)
            assert "policy_failed" not in daemon.problems()
    assert tried == tries


async def test_a_fed_cloud_is_told_listed_and_charted_by_the_minute():
    world = world_of(PAUSED | FIVE | {"battery.capacity_kwh": 0, "planning.interval_minutes": 15})
    async with running(world) as daemon, daemon.client() as client:
        await daemon.settle()
        await feed(client, output([50] * 24).encode())
        _, later = await feed(client, output([0] * 3, minute=40).encode())
        await daemon.replay(step=True)
        undone = await (await client.delete("/api/v1/feeds/latest")).json()
        _, again = await feed(client, output([0] * 3, minute=40).encode())
        for _ in range(2):
            await daemon.replay(step=True)
        history = await (await client.get("/api/v1/history")).json()
        state = await (await client.get("/api/v1/state")).json()
        families = text_string_to_metric_families(await (await client.get("/metrics")).text())

    assert (later["changed_routers"], later["changed_next"]) == (["Dallas"], [])
    assert later["notes"][-1].endswith("Begins at 04-06T12:40. Seek there to see it.")
    assert undone["changed_next"] == again["changed_next"] == ["Dallas"]
    [hour], steps = history["hours"], history["steps"]
    assert [step["time"][-2:] for step in steps] == [f"{minute:02}" for minute in range(0, 60, 5)]
    dark = [step["baseline_brown_w"] > steps[3]["baseline_brown_w"] + 1 for step in steps[3:]]
    assert dark == [False] * 5 + [True] * 3 + [False]
    assert hour["brown_w"] == pytest.approx(np.mean([step["brown_w"] for step in steps]))
    assert (state["minute"], state["totals"]["epochs"], state["totals"]["hours"]) == (45, 4, 1)
    metrics = {sample.name: sample.value for family in families for sample in family.samples}
    assert metrics["sunward_epochs_total"] == 1
    assert metrics["sunward_replay_position_seconds"] == 45 * 60
    assert metrics["sunward_replay_time_of_year_seconds"] % 86_400 == 12.75 * 3600
    assert metrics["sunward_planning_budget_seconds"] == HOUR_S / 4


async def test_the_history_of_steps_is_bounded_and_an_hourly_run_shows_none():
    by_minute = {"weather.step_minutes": 1, "planning.interval_minutes": 60}
    async with running(world_of(LIVE | by_minute)) as daemon:
        await daemon.wind(3.5 * HOUR_S)
    assert len(daemon.snapshot().recent_steps) == HISTORY_STEPS
    assert [record.minutes for record in daemon.snapshot().history] == [60] * 4
    async with running(world_of(LIVE)) as daemon, daemon.client() as client:
        await daemon.wind(1.5 * HOUR_S)
        assert (await (await client.get("/api/v1/history")).json())["steps"] == []


async def test_a_replay_may_start_inside_an_hour_unless_it_has_a_set_length():
    changes = LIVE | {"weather.start": "04-06T10:35", "weather.step_minutes": 5}
    async with running(world_of(changes)) as daemon:
        await daemon.wind(600)
        assert [step.time[-5:] for step in daemon.snapshot().recent_steps][:2] == ["10:35", "10:40"]
    with pytest.raises(InputError, match=r"weather\.start: is inside an hour"):
        check_live(world_of(changes | {"replay.hours": 2}))
