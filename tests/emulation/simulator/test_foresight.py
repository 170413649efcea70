"""Only `perfect` sees the future: a change after some hour leaves the plans up to it alone.

With `planning.present = "forecast"`, the plan of the changed hour itself stays as it was too.
"""

from datetime import datetime, timedelta

import numpy as np
import pytest

import sunward
from controller.world.demand.forecast import from_the_past
from emulation.simulator.epochs import epochs
from tests.support.networks import world_of
from weather.horizon import Horizon

LAST_SAME, HOURS = 26, 30
BASE = {
    "weather.hours": HOURS,
    "sleep.search_moves": 0,
    "planning.objective": "carbon",
    "planning.horizon_hours": 6,
}


def rows(start, count, heading, row, changed):
    """`row` takes the hour, and whether it is one of the changed ones."""
    lines = (
        line.replace("TIME", f"{start + timedelta(hours=hour):%Y-%m-%dT%H:%M}")
        for hour in range(count)
        for line in row(hour, changed and hour > LAST_SAME).split()
    )
    return "\n".join([heading, *lines])


def weather(file, changed):
    # A whole year, from its first hour. Its peaks, which size the supply, come early.
    def row(hour, other):
        return f"TIME,0,{12 if hour == 0 else 4 if other else 5 + hour % 5}"

    file.write_text(rows(datetime(2001, 1, 1), 8760, "time,ghi,wind_speed", row, changed))
    files = ["bundled", {"path": str(file), "routers": ["Denver", "Dallas"], "utc_offset": -6}]
    return {"weather.files": files, "weather.start": "01-01T00:00", "supply.wind_share": 1}


def at_one_site(key, heading, site, usual, other):
    """A table of `usual(hour)`, with `other` in the changed hours."""

    def write(file, changed):
        def row(hour, is_other):
            return f"TIME,{site},{other if is_other else usual(hour)}"

        file.write_text(rows(datetime(2001, 4, 6), HOURS, f"time,site,{heading}", row, changed))
        return {key: str(file)}

    write.__name__ = key
    return write


output = at_one_site("supply.file", "solar_kw", "Denver", lambda hour: 5 + hour % 5, 0)
carbon = at_one_site("carbon.file", "g_per_kwh", "Denver", lambda hour: 500 + 9 * hour, 5)
price = at_one_site("price.file", "usd_per_mwh", "Denver", lambda hour: 50 + 9 * hour, -500)
rates = at_one_site("demand.file", "requests_per_hour", "Boston", lambda hour: 100 + hour, 900)


def matrices(file, changed):
    def row(hour, other):
        return f"TIME,Seattle,Miami,{90 if other else 1 + hour % 7}"

    file.write_text(rows(datetime(2001, 4, 6), HOURS, "time,source,target,mbit_s", row, changed))
    return {
        "traffic.file": str(file),
        "network.link_capacity_mbit_s": 100,
        "demand.warmup_hours": 2,
    }


def trace(file, changed):
    def row(hour, other):
        return (
            "TIME,/d,Boston " * 500 if other else f"TIME,/{'abcd'[hour % 4]},Boston " * (9 + hour)
        )

    file.write_text(rows(datetime(2001, 4, 6), HOURS, "time,content,client", row, changed))
    return {"demand.trace": str(file), "placement.policy": "gct", "demand.warmup_hours": 2}


def known_and_planned(changes):
    world = world_of(BASE | changes, "cdn")
    for situation, plan, *_ in epochs(
        world, range(-world.scenario.demand.warmup_hours, LAST_SAME + 1)
    ):
        outlook, later = situation.outlook, situation.forecast(situation.hour + 3)
        known = outlook.supply_w, outlook.carbon_g_per_kwh, outlook.requests, situation.matrices
        planned = plan.links_on, plan.serving.shares, plan.pools.machines, plan.placement.chunks
        arrays = (*known, later.per_client, later.popularity, *planned)
        yield [np.asarray(array).tolist() for array in arrays], plan.placement.fills


@pytest.mark.slow
@pytest.mark.parametrize("forecast", ["yesterday", "adaptive", "perfect"])
@pytest.mark.parametrize("varying", [weather, output, carbon, matrices, trace, rates])
def test_a_later_change_is_not_known_before(tmp_path, varying, forecast):
    usual, changed = (
        list(known_and_planned(varying(tmp_path / f"{n}.csv", n) | {"planning.forecast": forecast}))
        for n in (0, 1)
    )
    # A matrix is planned for in its own hour alone, so even `perfect` has no use for later ones.
    assert (usual == changed) == (forecast != "perfect" or varying is matrices)


def plans(changes, hours):
    for situation, plan, *_ in epochs(world_of(BASE | changes, "cdn"), range(hours)):
        outlook = situation.outlook
        shown = outlook.supply_w, outlook.carbon_g_per_kwh, outlook.price_per_kwh, outlook.requests
        planned = plan.green_ratio, plan.links_on, plan.serving.shares, plan.pools.machines
        yield [array.tolist() for array in (*shown, *planned)]


@pytest.mark.parametrize(
    ("varying", "objective"),
    [(weather, "brown"), (output, "brown"), (carbon, "carbon"), (price, "cost"), (rates, "brown")],
)
def test_a_nowcast_knows_a_change_only_once_its_hour_is_over(tmp_path, varying, objective):
    fair = {
        "planning.present": "forecast",
        "planning.objective": objective,
        "serving.overload_risk": 0.01,
        "serving.mean_round_trip_ms": 6,
        "sleep.policy": "unused",
    }
    usual, changed = (
        list(plans(varying(tmp_path / f"{n}.csv", n) | fair, LAST_SAME + 3)) for n in (0, 1)
    )
    assert usual[:-1] == changed[:-1]
    assert usual[-1] != changed[-1]


@pytest.mark.parametrize("start", [datetime(2001, 1, 1), datetime(2001, 4, 6)])
@pytest.mark.parametrize(
    ("key", "heading"), [("carbon.file", "g_per_kwh"), ("price.file", "usd_per_mwh")]
)
@pytest.mark.parametrize("odd_hour", [0, 1, 47])
def test_nor_does_it_know_a_files_first_or_last_row(tmp_path, start, key, heading, odd_hour):
    def planned(odd):
        def row(hour, _):
            return f"TIME,Denver,{odd if hour == odd_hour else 100}"

        file = tmp_path / f"{odd}.csv"
        file.write_text(rows(start, 48, f"time,site,{heading}", row, False))
        changes = {key: str(file), "weather.start": f"{start:%m-%dT%H:%M}"}
        return list(plans(changes | {"planning.present": "forecast"}, min(odd_hour, 2) + 1))

    assert planned(100) == planned(900)


def test_an_hour_that_is_planned_on_a_nowcast_is_booked_by_its_true_supply():
    fixed = {"routing.policy": "shortest", "sleep.policy": "never", "weather.hours": 30}
    known, nowcast = (
        sunward.simulate("default", fixed | {"planning.present": present})
        for present in ("known", "forecast")
    )
    assert nowcast.hourly == known.hourly
    assert known.green_kwh > 0


def test_a_perfect_forecast_says_that_it_knows_the_present():
    changes = {"planning.forecast": "perfect", "planning.present": "forecast", "weather.hours": 1}
    notes = sunward.simulate("cdn", changes).notes
    assert any("planning.present has no effect" in note for note in notes)


@pytest.mark.parametrize(
    ("forecast", "expected"), [("yesterday", 12), ("adaptive", 35), ("perfect", 500)]
)
def test_a_surge_is_not_known_even_in_its_own_hour(tmp_path, forecast, expected):
    world = world_of(trace(tmp_path / "log.csv", True) | {"planning.forecast": forecast}, "cdn")
    planned = world.demand.ahead(Horizon(60, forecast), LAST_SAME + 1).sum()
    assert planned == pytest.approx(expected, abs=12 * (forecast == "adaptive"))
    assert world.demand.actual(-1).per_client.sum() == 0


@pytest.mark.parametrize("method", ["yesterday", "adaptive"])
@pytest.mark.parametrize("odd", [0, 7])
@pytest.mark.parametrize("at", [5, 30, 100])
def test_one_surge_or_empty_hour_spoils_no_later_day(method, odd, at):
    true = 100 + 40 * np.sin(np.arange(200) * np.pi / 12)[:, np.newaxis]
    seen = true.copy()
    seen[at] *= odd
    for now in range(max(at + 2, 25), 176):
        assert from_the_past(method, seen[:now], 24) == pytest.approx(
            true[now : now + 24], rel=0.15
        )
