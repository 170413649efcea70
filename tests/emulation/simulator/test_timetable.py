"""The timetable knows the clock and the calendar, and never the day's own weather."""

from datetime import datetime

import numpy as np
import pytest

import sunward
from controller.planning.as_shown import as_shown
from controller.planning.blind_scenarios import TIMETABLE
from emulation.simulator.epochs import epochs
from tests.support import samples
from tests.support.networks import world_of

USUAL = {"planning.weather": "usual", "sleep.policy": "unused", "weather.hours": 48}


def test_it_plans_alike_under_other_weather_and_is_booked_under_the_true(tmp_path):
    (tmp_path / "dark.csv").write_text(samples.plain(72, datetime(2001, 4, 6), ghi=0, wind=0))
    dark = {"events": [{"hour": 0, "feed": str(tmp_path / "dark.csv"), "routers": ["Denver"]}]}
    fair, other = (
        list(epochs(world_of(USUAL | changes, "cdn"), range(48))) for changes in ({}, dark)
    )
    for one, two in zip(fair, other, strict=True):
        assert one.plan.serving.shares.tolist() == two.plan.serving.shares.tolist()
        assert list(one.plan.paths) == list(two.plan.paths)
    brown_j = [sum(each.scored.entry.totals.brown_j.sum() for each in run) for run in (fair, other)]
    assert brown_j[0] < brown_j[1]


def test_it_is_shown_the_usual_supply_and_the_charge_that_this_would_leave():
    world = world_of(USUAL, "cdn")
    year = np.array([world.climate.supply_w(hour) for hour in range(8760)])
    days = np.array([sign * away for away in range(4, 25) for sign in (-1, 1)])
    stored_j, differed = np.zeros(world.network.size), False
    for situation, _, _, scored in epochs(world, range(30)):
        shown = as_shown(situation).outlook
        now = world.scenario.hour_of_year(situation.hour)
        usual_w = year[now + 24 * days].mean(axis=0)
        assert shown.supply_w[0] == pytest.approx(usual_w)
        assert shown.supply_w[5] == pytest.approx(year[now + 5 + 24 * days].mean(axis=0))
        assert shown.stored_j == pytest.approx(stored_j)
        differed |= not np.allclose(shown.stored_j, situation.outlook.stored_j)
        stored_j = world.batteries.balance(scored.entry.draw_w, usual_w, stored_j).stored_j
    assert differed


def test_under_sun_alone_it_is_the_best_blind_plan():
    changes = {"supply.wind_share": 0, "battery.capacity_kwh": 0, "sleep.policy": "unused"}
    changes |= {"weather.hours": 72, "caching.strategy": "none", "serving.machines": 60}
    comparison = sunward.compare("cdn", changes, bound=False, rows="blind")
    assert comparison.weather_adds.against == TIMETABLE


def test_with_no_supply_it_follows_a_tariff_as_well_as_a_plan_that_knows_the_prices(tmp_path):
    rows = [f"{hour},Denver,{0.01 if hour < 12 else 0.5}" for hour in range(24)]
    (tmp_path / "tariff.csv").write_text("\n".join(["hour,site,usd_per_kwh", *rows]))
    changes = {"price.file": str(tmp_path / "tariff.csv"), "planning.objective": "cost"}
    changes |= {"supply.capacity": 0, "weather.hours": 24, "sleep.policy": "never"}
    comparison = sunward.compare(
        "cdn", changes | {"planning.horizon_hours": 1}, bound=False, rows="blind"
    )
    assert comparison.weather_adds.against == TIMETABLE
    assert comparison.weather_adds.saved == pytest.approx(0, abs=0.005)


def test_a_file_too_short_for_a_timetable_is_named(tmp_path):
    rows = [f"2001-04-06T{hour:02}:00,Denver,{hour}" for hour in range(24)]
    (tmp_path / "day.csv").write_text("\n".join(["time,site,solar_kw", *rows]))
    changes = {"supply.file": str(tmp_path / "day.csv"), "weather.hours": 3}
    for notes in (
        sunward.simulate("cdn", USUAL | changes).notes,
        sunward.compare("cdn", changes, bound=False, rows="timetable").notes,
    ):
        assert any(note.startswith("supply.file has no rows from 4 to 24 days") for note in notes)
    assert not any("timetable" in note for note in sunward.simulate("cdn", changes).notes)
