"""A steered run follows the wall clock through all that clocks do, and books no step twice."""

from datetime import datetime, timedelta
from itertools import pairwise

import pytest

from tests.support.fake_services import REQUESTS_PER_S, SITES, Services

DAY_S = 86_400


def rising(times):
    """A supply that tells the time at which it was read."""
    return times % (7 * DAY_S) / 100


def booked(run):
    return [step.time for step in run.snapshot().recent_steps if step.booked]


def assert_each_step_is_booked_once(run):
    times = [datetime.fromisoformat(time) for time in booked(run)]
    assert len(set(times)) == len(times)
    assert run.minutes_booked == len(times) * run.world.scenario.weather.step_minutes
    assert run.snapshot().figures.requests == 3 * REQUESTS_PER_S * 60 * run.minutes_booked


@pytest.mark.parametrize(
    ("date", "shown"),
    [
        ("2027-03-28T00:20:30Z", ["2027-03-28T01:30+01:00", "2027-03-28T03:00+02:00"]),
        ("2027-10-31T00:20:30Z", ["2027-10-31T02:30+02:00", "2027-10-31T02:00+01:00"]),
        ("2028-02-28T22:20:30Z", ["2028-02-28T23:30+01:00", "2028-02-29T00:00+01:00"]),
        ("2028-02-29T22:20:30Z", ["2028-02-29T23:30+01:00", "2028-03-01T00:00+01:00"]),
        ("2027-12-31T22:20:30Z", ["2027-12-31T23:30+01:00", "2028-01-01T00:00+01:00"]),
    ],
)
async def test_summer_time_a_leap_day_and_new_year_are_steps_like_any_other(date, shown):
    weather = {"time_zone": "Europe/Berlin", "utc_offset": 1, "step_minutes": 30}
    services = Services({f"weather.{key}": value for key, value in weather.items()}, date)
    services.prometheus.set("supply_w", "Oslo", rising, always=True)
    async with services.steered() as run:
        await run.wind(5, stops_per_step=2)
        times = [datetime.fromisoformat(time) for time in booked(run)]
        assert booked(run)[1:3] == shown
        assert {later - time for time, later in pairwise(times)} == {timedelta(minutes=30)}
        assert_each_step_is_booked_once(run)
        # Each step is booked with its own reading, and not with that of the day before.
        oslo_kwh = run.engine.loop.state.score.sites.figures(run.world, 1)["Oslo"].supply_kwh
        assert oslo_kwh == pytest.approx(sum(rising(t.timestamp() + 1800) for t in times) / 2000)
        assert not run.kinds_seen


async def test_epochs_begin_on_the_clock_and_do_not_drift():
    services = Services({"planning.interval_minutes": 15})
    async with services.steered() as run:
        await run.wind(8, stops_per_step=7)
    starts = [(each.plan.hour, *each.plan.span) for each in run.decisions]
    assert starts == [(0, 35, 45), (0, 45, 60), (1, 0, 15), (1, 15, 30)]


async def test_a_clock_that_jumps_ahead_and_is_set_right_books_no_step_twice():
    services = Services()
    async with services.steered() as run:
        await run.wind(2)
        services.wall.skew += 400 * DAY_S
        await run.wind(2)
        assert run.snapshot().recent_steps[-1].time.startswith("2028-07-05")
        services.wall.skew -= 400 * DAY_S
        await run.wind(1)
        assert "went back" in run.problems()["run_interrupted"]
        before = run.minutes_booked
        await run.wind(3)
        assert run.minutes_booked == before + 15
        assert not run.problems()
        assert_each_step_is_booked_once(run)


@pytest.mark.parametrize("back_s", [20, 1200, 3 * DAY_S])
async def test_after_the_clock_goes_back_it_steers_on_and_books_no_step_twice(back_s):
    services = Services()
    async with services.steered() as run:
        await run.wind(5)
        services.wall.skew -= back_s
        services.darken("Oslo")
        await run.wind(2.4)
        assert services.machines.on["Oslo"] == 1
        assert ("run_interrupted" in run.problems()) == (back_s > 20)
        assert run.minutes_booked == (35 if back_s == 20 else 25)
        await run.wind(4.6)
        assert run.minutes_booked == {20: 60, 1200: 40, 3 * DAY_S: 25}[back_s]
        assert_each_step_is_booked_once(run)


async def test_a_day_of_being_down_is_left_out_and_its_old_plan_is_not_applied(tmp_path):
    services = Services()
    for site in SITES:
        services.prometheus.set("requests_per_s", site, 1, always=True)
    async with services.steered(tmp_path / "state") as run:
        await run.wind(2)
        assert services.machines.on == dict.fromkeys(SITES, 1)
    await services.machines({"machines": dict.fromkeys(SITES, 2)}, 1)
    services.wall.advance(DAY_S / 2)
    for site in SITES:
        services.prometheus.set("requests_per_s", site, REQUESTS_PER_S)
    services.wall.advance(DAY_S / 2)
    services.machines.told = []
    async with services.steered(tmp_path / "state") as run:
        assert run.problems()["run_interrupted"] == (
            "Sunward was down from 2027-06-01T10:50+00:00 to 2027-06-02T10:45+00:00. "
            "That time is not booked."
        )
        await run.wind(3)
        clock_times = [time[8:16] for time in booked(run)]
        assert clock_times == [
            "01T10:35",
            "01T10:40",
            "01T10:45",
            "02T10:45",
            "02T10:50",
            "02T10:55",
        ]
        assert run.minutes_booked == 30
        assert not run.problems()
    assert {plan["time"][:10] for plan in services.machines.told} == {"2027-06-02"}
    assert min(min(plan["machines"].values()) for plan in services.machines.told) == 2


async def test_restarts_at_any_moment_book_each_step_once(tmp_path):
    services = Services()
    for steps in (0, 0.4, 0.2, 1, 0, 0.6, 1.8):
        async with services.steered(tmp_path / "state") as run:
            await run.wind(steps)
            assert_each_step_is_booked_once(run)
    assert run.minutes_booked == 20


async def test_a_restart_with_the_clock_set_back_books_no_step_twice(tmp_path):
    services = Services()
    async with services.steered(tmp_path / "state") as run:
        await run.wind(4)
    services.wall.skew -= 900
    async with services.steered(tmp_path / "state") as run:
        await run.wind(5)
        assert run.minutes_booked == 30
        assert_each_step_is_booked_once(run)
