"""A run that begins inside an hour."""

from datetime import timedelta

import pytest

import sunward
from common.errors import InputError
from controller.daemon.state.seeks import moment_sought
from emulation.reports.runs import _lead_chart
from emulation.simulator.epochs import epochs
from tests.support.minutes import gusts, small
from tests.support.networks import world_of
from tests.support.output import START

LATE = {"weather.start": "04-06T01:35", "weather.hours": 2, "planning.interval_minutes": 15}


@pytest.fixture
def late(tmp_path):
    return small(tmp_path, LATE, supply=gusts(3))


def test_the_first_epoch_lasts_from_that_minute_to_the_next_plan(late):
    world = world_of(late)
    spans = [tuple(epoch.plan.span) for epoch in epochs(world, range(2))]
    assert spans == [(35, 45), (45, 60), (0, 15), (15, 30), (30, 45), (45, 60)]
    assert (world.scenario.calendar.start.minute, world.scenario.calendar.first_minute) == (0, 35)


def test_results_and_charts_count_only_the_minutes_that_were_run(late):
    result = sunward.simulate("default", late, steps=True)
    assert result.hours == 85 / 60
    assert [result.steps[0].time, len(result.steps)] == ["04-06T01:35", 17]
    assert result.requests == 850
    assert _lead_chart(result).x[0] == 35 / 60
    result.steps = []
    assert _lead_chart(result).series["brown"][0] == pytest.approx(
        result.hourly[0].brown_kwh * 60 / 25
    )


def test_a_warm_up_runs_up_to_that_minute_and_is_not_counted(late):
    late |= {"battery.capacity_kwh": 5, "planning.interval_minutes": 5}
    warm = sunward.simulate("default", late | {"weather.warmup_hours": 1}, steps=True)
    whole = {"weather.start": "04-06T01:00", "weather.warmup_hours": 1}
    steps = sunward.simulate("default", late | whole, steps=True).steps[7:]
    assert warm.hours == 85 / 60
    assert warm.steps == steps


def test_a_warm_up_of_the_caches_alone_charges_no_battery(late):
    world = world_of(late | {"battery.capacity_kwh": 5, "demand.warmup_hours": 1})
    first = next(epoch for epoch in epochs(world, range(-1, 1)) if epoch.scored)
    assert first.plan.span.start == 35
    assert not first.situation.outlook.stored_j.any()


def test_files_that_begin_with_the_run_lack_nothing(tmp_path):
    rows = {"s": range(1, 18)}
    series = {"supply": rows, "demand": {"c": range(1, 18)}, "carbon": rows, "price": rows}
    world = world_of(small(tmp_path, LATE, START + timedelta(minutes=95), **series))
    lacking = ("only in part", "Until then", "from the run's start", "it has no row")
    assert [note for note in world.notes if any(words in note for words in lacking)] == []


def test_a_minute_inside_a_step_is_refused():
    with pytest.raises(InputError, match=r"inside a step of 15\. Start at minute 30"):
        sunward.load_scenario("default", LATE | {"weather.step_minutes": 15})


def test_no_seek_leads_to_before_that_minute():
    keys = LATE | {"weather.step_minutes": 5}
    typical = sunward.load_scenario("default", keys)
    assert [moment_sought(typical, to) for to in (0, 1, "04-06T01:20")] == [
        (0, 35),
        (1, 0),
        (8760, 20),
    ]
    dated = sunward.load_scenario("default", keys | {"weather.year": 2027})
    with pytest.raises(InputError, match="Give 2027-04-06T01:35-06:00 or later"):
        moment_sought(dated, "2027-04-06T01:20")
