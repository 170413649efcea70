"""Readings that were written to files are forecast as they were while they came in."""

from datetime import datetime, timedelta
from itertools import islice

import numpy as np
import pytest

from controller.world.demand.forecast import DemandForecaster
from emulation.simulator.epochs import epochs
from emulation.simulator.source import situation_at
from tests.support.minutes import small
from tests.support.networks import world_of
from tests.support.output import saved
from weather.forecasts import PastForecaster
from weather.nowcast import hours_before

SITES = ["c", "s", "t"]
# Each file has these headings, and its readings lie between two bounds.
FILES = {
    "supply": {"solar_kw": (0, 2), "wind_kw": (0, 1)},
    "demand": {"requests_per_s": (0.02, 0.1)},
    "carbon": {"g_per_kwh": (50, 600)},
    "price": {"usd_per_kwh": (-0.02, 0.3)},
}
KEYS = {
    "network.clients": SITES,
    "supply.as_measured": True,
    "sites": {"s": {"solar_kw": 1}},
    "demand.align": "calendar",
    "planning.present": "forecast",
    "planning.forecast": "adaptive",
    "serving.machine_requests_per_s": 0.03,
}


def export(folder, start, past_hours, hours, step, interval, row_minutes=5):
    """The world of some made-up readings, which end inside an hour, and those by step and site."""
    keys = KEYS | {
        "weather.year": start.year,
        "weather.start": f"{start:%m-%dT%H:%M}",
        "weather.past_hours": past_hours,
        "weather.step_minutes": step,
        "planning.interval_minutes": interval,
    }
    keys = small(folder, keys) | {"weather.hours": hours}
    rows = ((past_hours + hours) * 60 - 20) // row_minutes
    first = np.datetime64(start.replace(minute=0) - timedelta(hours=past_hours), "m")
    times = (first + row_minutes * np.arange(rows)).astype(str).tolist()
    random, readings = np.random.default_rng(0), {}
    for kind, columns in FILES.items():
        low, high = np.array(list(columns.values())).T
        values = random.uniform(low, high, (rows, len(SITES), len(columns))).round(5)
        lines = [
            f"{time}:00Z,{site},{','.join(map(repr, cells))}\n"
            for time, by_site in zip(times, values.tolist(), strict=True)
            for site, cells in zip(SITES, by_site, strict=True)
        ]
        text = f"time,site,{','.join(columns)}\n{''.join(lines)}"
        keys[f"{kind}.file"] = saved(folder, f"{kind}.csv", text)
        in_a_step = step // row_minutes
        whole_steps = values[: rows - rows % in_a_step].reshape(-1, in_a_step, *values.shape[1:])
        readings |= dict(zip(columns, np.moveaxis(whole_steps.mean(axis=1), 2, 0), strict=True))
    return world_of(keys), readings


def differences(world, readings, situations):
    """How far each outlook's supply, requests, carbon and price are from those made live."""
    scenario, per_hour = world.scenario, world.scenario.steps_per_hour
    earlier = scenario.weather.past_hours * per_hour
    routers = list(map(world.network.find, SITES))

    def live(heading, factor=1, forecaster=PastForecaster):
        series = readings[heading] * factor
        return forecaster(lambda step, hours: hours_before(series, earlier + step, hours, per_hour))

    wind, sun = live("wind_kw", 1000), live("solar_kw", 1000)
    others = live("requests_per_s", 3600, DemandForecaster), live("g_per_kwh"), live("usd_per_kwh")
    found = []
    for situation in situations:
        now = scenario.horizon, scenario.step_at(situation.hour, situation.span.start).of_run
        outlook = situation.outlook.by_row()
        expected = [wind.expected(*now) + sun.expected(*now), *(f.expected(*now) for f in others)]
        shown = [
            outlook.supply_w[:, routers],
            outlook.requests,
            outlook.carbon_g_per_kwh[:, routers],
            outlook.price_per_kwh[:, routers],
        ]
        found.append([abs(a - b).max() / b.max() for a, b in zip(shown, expected, strict=True)])
    return np.array(found)


@pytest.mark.parametrize(
    ("step", "interval", "minute", "plans"), [(5, 5, 35, 20), (5, 15, 35, 10), (60, 60, 0, 26)]
)
def test_a_run_in_january_is_planned_from_decembers_readings(
    tmp_path, step, interval, minute, plans
):
    world, readings = export(tmp_path, datetime(2027, 1, 2, 10, minute), 432, 26, step, interval)
    situations = [epoch.situation for epoch in islice(epochs(world, range(26)), plans)]
    assert (len(situations), situations[0].span.start) == (plans, minute)
    assert differences(world, readings, situations).max() < 1e-9
    assert not any("years" in note or "rating" in note for note in world.notes)


def test_a_run_from_december_goes_on_into_january(tmp_path):
    world, readings = export(tmp_path, datetime(2026, 12, 3, 10, 30), 672, 720, 30, 30, 30)
    situations = [situation_at(world, hour) for hour in (0, 1, 168, 685, 686, 687, 719)]
    assert differences(world, readings, situations).max() < 1e-9


def test_a_price_is_the_stand_in_until_its_first_reading_in_the_past(tmp_path):
    keys = {
        "weather": {"year": 2027, "start": "01-01T02:00", "past_hours": 48, "utc_offset": 0},
        "planning.present": "forecast",
        "price.per_kwh": 0.5,
    }
    rows = [f"2026-12-31T{hour}:00Z,s,0.1" for hour in (22, 23)]
    rows += [f"2027-01-01T0{hour}:00Z,{site},0.1" for hour in range(3, 6) for site in "st"]
    file = saved(tmp_path, "price.csv", "\n".join(["time,site,usd_per_kwh", *rows]))
    world = world_of(small(tmp_path, keys | {"price.file": file}) | {"supply.file": None})
    prices = [situation_at(world, hour).outlook.price_per_kwh[0] for hour in range(3)]
    by_hour = np.array(prices)[:, world.network.servers]
    assert by_hour == pytest.approx(np.array([[0.1, 0.5], [0.1, 0.5], [0.1, 0.1]]))
