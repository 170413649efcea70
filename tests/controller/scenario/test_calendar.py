from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest

from controller.scenario.loader import load_scenario
from emulation.simulator.run import run
from emulation.simulator.source import situation_at
from tests.support.minutes import small
from tests.support.networks import world_of
from tests.support.output import saved
from weather.year import hour_of_year


def calendar(start, year=None, zone=None, offset=1):
    weather = {"start": start, "year": year, "time_zone": zone, "utc_offset": offset}
    given = {key: value for key, value in weather.items() if value is not None}
    return load_scenario("default", {"weather": given}).calendar


def test_a_typical_year_wraps_and_has_no_leap_day():
    late, february = calendar("12-31T23:00"), calendar("02-28T23:00")
    assert [late.label(0, 55), late.label(1, 5)] == ["12-31T23:55", "01-01T00:05"]
    assert [late.hour_of_year(hour) for hour in (0, 1, 8761)] == [8759, 0, 0]
    assert calendar("01-01T00:00").label(-1) == "12-31T23:00"
    assert (february.label(1), february.has_leap_day(4 * 8760)) == ("03-01T00:00", False)


def test_a_dated_run_goes_on_into_the_next_year_and_replays_january():
    found = calendar("12-31T23:00", 2023)
    assert [found.label(0, 55), found.label(1)] == [
        "2023-12-31T23:55+01:00",
        "2024-01-01T00:00+01:00",
    ]
    assert [(found.replayed(hour), found.hour_of_year(hour)) for hour in (0, 1)] == [
        (0, 8759),
        (1, 0),
    ]


def test_29_february_replays_the_day_before_and_march_keeps_its_dates():
    found = calendar("02-28T00:00", 2024)
    assert [found.label(hour)[:13] for hour in (5, 29, 53)] == [
        "2024-02-28T05",
        "2024-02-29T05",
        "2024-03-01T05",
    ]
    assert [found.replayed(hour) for hour in (5, 29, 53)] == [5, 5, 29]
    assert found.hour_of_year(53) == hour_of_year("03-01T05:00")
    assert (found.has_leap_day(24), found.has_leap_day(25)) == (False, True)
    assert not calendar("02-28T00:00", 2023).has_leap_day(72)


def test_a_run_may_start_on_29_february():
    found = calendar("02-29T22:00", 2024)
    assert [found.label(hour)[:13] for hour in (0, 2)] == ["2024-02-29T22", "2024-03-01T00"]
    assert [found.hour_of_year(hour) for hour in (0, 2)] == [
        hour_of_year("02-28T22:00"),
        hour_of_year("03-01T00:00"),
    ]
    assert found.has_leap_day(1)


def test_29_february_replays_no_hour_from_before_the_run():
    found = calendar("02-28T20:00", 2024)
    assert [found.replayed(hour) for hour in (3, 4, 23, 24, 28)] == [3, 4, 23, 0, 4]


@pytest.mark.parametrize("year", [None, 2024])
def test_runs_that_start_at_one_instant_on_two_clocks_each_keep_their_own_hours(year):
    for start, offset in [("07-01T00:00", -6), ("07-01T06:00", 0)]:
        found = calendar(start, year, offset=offset)
        assert found.hour_of_year(3) == hour_of_year(start) + 3


def test_a_warm_up_reaches_back_over_29_february():
    found = calendar("03-01T00:00", 2024)
    assert found.label(-1) == "2024-02-29T23:00+01:00"
    assert {found.hour_of_year(hour) for hour in (-1, -25)} == {hour_of_year("02-28T23:00")}


@pytest.mark.parametrize(
    ("start", "clock"),
    [
        ("03-31T00:00", ["00:30+01:00", "01:30+01:00", "03:30+02:00", "04:30+02:00"]),
        ("10-27T00:00", ["01:30+02:00", "02:30+02:00", "02:30+01:00", "03:30+01:00"]),
    ],
)
def test_summer_time_moves_the_labels_and_not_the_hours(start, clock):
    found = calendar(start, 2024, "Europe/Berlin")
    assert [found.label(hour, 30)[11:] for hour in range(4)] == clock
    times = [found.time(hour, 30).astimezone(UTC) for hour in range(4)]
    assert set(np.diff(times)) == {timedelta(hours=1)}
    assert [found.hour_of_year(hour) - hour_of_year(start) for hour in range(4)] == [0, 1, 2, 3]


@pytest.mark.parametrize("year_of_the_files", [2023, 2024])
def test_after_29_february_every_input_is_still_on_its_own_date(tmp_path, year_of_the_files):
    """Each file gives the day of the month as its value."""
    first = datetime(year_of_the_files, 2, 28)
    times = [first + timedelta(hours=hour) for hour in range(120)]
    days = np.array([time.day for time in times])
    rows = [f"{time:%Y-%m-%dT%H:%M}Z,c,s,{time.day}" for time in times]
    keys = {
        "weather.start": "02-28T00:00",
        "weather.year": 2024,
        "weather.hours": 96,
        "weather.step_minutes": 30,
        "planning.forecast": "perfect",
        "network.link_capacity_mbit_s": 1000,
        "traffic.file": saved(tmp_path, "m.csv", "\n".join(["time,source,target,mbit_s", *rows])),
    }
    series = {kind: {"c": days} for kind in ("supply", "demand", "carbon")}
    world = world_of(small(tmp_path, keys, first, minutes=60, **series))
    c = world.network.find("c")
    for hour, today, replayed in [
        (12, "02-28", 28),
        (36, "02-29", 28),
        (48, "03-01", 1),
        (95, "03-02", 2),
    ]:
        situation = situation_at(world, hour)
        assert world.scenario.calendar.time(hour).date() == date.fromisoformat(f"2024-{today}")
        assert [
            situation.supply_w[c],
            situation.outlook.carbon_g_per_kwh[0, c],
            situation.outlook.requests[0, 0],
            world.demand.actual(hour).per_client[0],
            situation.matrices.sum(),
        ] == pytest.approx([replayed] * 5)


def test_a_run_into_29_february_says_what_it_replays():
    keys = {"weather.start": "02-28T23:00", "weather.hours": 2}
    leap, common = (run(world_of(keys | {"weather.year": year})) for year in (2024, 2023))
    assert [result.hourly[1].time[:10] for result in (leap, common)] == ["2024-02-29", "2023-03-01"]
    [note] = set(leap.notes) - set(common.notes)
    assert note.startswith("29 February replays the files' 28 February")


@pytest.mark.parametrize(("year", "keeps_its_past"), [(2024, True), (None, False)])
def test_a_dated_run_is_still_foretold_from_december_on_new_year(year, keeps_its_past):
    keys = {"weather.start": "12-31T23:00", "weather.step_minutes": 15, "weather.year": year}
    world = world_of(keys | {"planning.present": "forecast", "planning.horizon_hours": 24})
    outlook = situation_at(world, 1).outlook
    assert outlook.supply_w[0].any() == outlook.supply_w[12].any() == keeps_its_past
