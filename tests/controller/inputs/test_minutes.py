"""Every reader keeps a file's own resolution down to the step, and hours stay what they were."""

import random
from datetime import datetime, timedelta

import numpy as np
import pytest

from common.errors import InputError
from common.inputs import resolution
from common.inputs.text import decode
from common.minutes import resampled
from common.notes import Notes
from controller.inputs.demand.rates import read_rates
from controller.inputs.demand.trace_formats import parse_requests
from controller.inputs.demand.trace_timing import time_requests
from controller.inputs.feeds import read_feed
from controller.inputs.measured import read_supply
from tests.support.output import HOUR_0, START, saved, table, told, world_with
from weather.reader import parse_trace

STEPS = [1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60]
COARSER = "Has a row every 60 minutes, which holds for each step of 5."


def world_at(step, changes=None, sites=None, hours=3):
    return world_with({"weather.step_minutes": step} | (changes or {}), sites, hours)


def scenario_at(step, changes=None, hours=3):
    scenario = world_with(changes or {}, hours=hours).scenario
    weather = scenario.weather.model_copy(update={"step_minutes": step})
    return scenario.model_copy(update={"weather": weather})


def in_steps(year, step, hours=3, first=HOUR_0):
    """Some hours of a replayed year, with a value for each step."""
    return resampled(year.reshape(8760, -1)[first : first + hours].ravel(), hours * 60 // step)


def denver(world):
    return world.climate.sources[world.network.find("Denver")]


def output_kw(tmp_path, text, step, hours=3, sites=None):
    world = world_at(step, {"supply.file": saved(tmp_path, "Denver.csv", text)}, sites, hours)
    return in_steps(denver(world).year().solar_w, step, hours) / 1000, world


def rates_of(tmp_path, text, step, hours=3, changes=None):
    notes = Notes()
    saved(tmp_path, "d.csv", text)
    known = {"denver": "Denver", "boston": "Boston"}
    return read_rates(tmp_path / "d.csv", scenario_at(step, changes, hours), known, notes), notes


def at_minutes(heading, values):
    """A table with a row at each of these minutes of the run."""
    rows = (f"{START + timedelta(minutes=m):%Y-%m-%dT%H:%MZ},{v}\n" for m, v in values.items())
    return f"time,{heading}\n{''.join(rows)}"


@pytest.mark.parametrize(
    ("minutes", "late", "step", "rows"),
    [
        (60, 0, 5, 1),
        (60, 30, 5, 2),
        (60, 30, 20, 3),
        (15, 0, 5, 4),
        (15, 0, 10, 6),
        (15, 0, 30, 2),
        (15, 0, 60, 1),
        (1, 0, 5, 12),
    ],
)
def test_every_reader_keeps_the_fewest_rows_that_lose_nothing(tmp_path, minutes, late, step, rows):
    def file(heading):
        text = table(heading, range(180 // minutes), minutes=minutes, form="%Y-%m-%dT%H:%M")
        return text.replace("time", f"time (UTC-00:{late:02})")

    carbon = {"carbon.file": saved(tmp_path, "c.csv", file("g_per_kwh"))}
    world = world_at(step, carbon | {"supply.file": saved(tmp_path, "Denver.csv", file("pv_kw"))})
    weather = parse_trace(decode("w.csv", file("ghi").encode())).on_clock(0, 60 // step)
    [station] = denver(world).sun
    arrays = [station.year.ghi_w_m2, station.year.solar_w, weather.ghi_w_m2, weather.wind_m_s]
    arrays += [*world.carbon.years, *world.carbon.covered]
    assert {len(array) for array in arrays} == {8760 * rows}
    assert rates_of(tmp_path, file("Denver (req/s)"), step)[0].rows_per_hour == rows


@pytest.mark.parametrize("seed", range(12))
def test_every_reader_gives_each_step_the_mean_of_its_minutes(tmp_path, seed):
    draw = random.Random(seed)
    minutes, step = draw.choice([1, 5, 10, 15, 20, 30, 60]), draw.choice(STEPS)
    ending, zone = draw.random() < 0.5, draw.choice([0, -420, 330, 345])
    values = [draw.randrange(1, 900) for _ in range(180 // minutes)]
    start = START + timedelta(minutes=zone + minutes * ending)
    form = f"%Y-%m-%dT%H:%M{zone // 60:+03}:{zone % 60:02}"

    def file(heading):
        text = table(heading, values, start, minutes, form)
        return text.replace("time", "period_end" if ending else "time")

    files = {"supply": "solar_kw", "carbon": "g_per_kwh", "price": "usd_per_mwh"}
    paths = {f"{k}.file": saved(tmp_path, f"Denver.{k}.csv", file(h)) for k, h in files.items()}
    world = world_at(step, paths)
    weather = parse_trace(decode("w.csv", file("ghi").encode())).on_clock(0, 60 // step)
    rates, _ = rates_of(tmp_path, file("Denver (req/s)"), step)
    found = [
        in_steps(denver(world).year().solar_w, step) / 1000,
        in_steps(world.carbon.years[world.carbon.rows[0]], step),
        in_steps(world.price.years[world.price.rows[0]], step) * 1000,
        in_steps(weather.ghi_w_m2, step),
        resampled(rates.per_s[: 3 * rates.rows_per_hour, 0], 180 // step),
    ]
    expected = np.repeat(values, minutes).reshape(-1, step).mean(axis=1)
    assert np.array(found) == pytest.approx(np.tile(expected, (5, 1)))


@pytest.mark.parametrize("seed", range(8))
def test_a_file_written_on_change_has_the_same_energy_at_every_step(tmp_path, seed):
    draw = random.Random(seed)
    changes = {0, *draw.sample(range(1, 355), 25), 356, 357, 358, 359}
    kw = {minute: draw.randrange(100) for minute in sorted(changes)}
    by_minute = np.repeat(list(kw.values()), np.diff([*kw, 360]))
    for step in (draw.choice(STEPS[:-1]), 60):
        expected = by_minute.reshape(-1, step).mean(axis=1)
        found, _ = output_kw(tmp_path, at_minutes("solar_kw", kw), step, hours=6)
        assert found == pytest.approx(expected)
        rates, _ = rates_of(tmp_path, at_minutes("Denver (req/s)", kw), step, hours=6)
        by_row = rates.per_s[: 6 * rates.rows_per_hour, 0]
        assert resampled(by_row, 360 // step) == pytest.approx(expected)


def test_the_last_change_holds_through_bare_hours_and_to_the_end_of_its_own(tmp_path):
    kw = {0: 8, 44: 2, 46: 2, 48: 2, 50: 2, 52: 2, 54: 2, 120: 8, 150: 4, 165: 0}
    found, world = output_kw(tmp_path, at_minutes("solar_kw", kw), 60)
    assert found == pytest.approx([6.4, 2, 5])
    assert told(world, "In 1 hour with no value, from 04-06T01:00 on, the value before holds.")
    assert told(world, "Has no value in up to 54 minutes of 2 hours.")
    rates, _ = rates_of(tmp_path, at_minutes("Denver (req/s)", kw), 60)
    assert rates.per_s[:4, 0] == pytest.approx([6.4, 2, 5, 0])


def test_minutes_with_no_row_are_told(tmp_path):
    sparse = {60 * hour + minute: 600 for hour in range(4) for minute in range(5)}
    rates, notes = rates_of(tmp_path, at_minutes("Denver (req/min)", sparse), 60)
    assert rates.per_s[:4, 0] == pytest.approx([10] * 4)
    assert any("for Denver in up to 55 minutes of 4 hours" in note for note in notes)


@pytest.mark.parametrize("step", [5, 60])
def test_a_long_gap_stays_empty_at_every_step(tmp_path, step):
    kw = dict.fromkeys([*range(0, 60, 5), *range(300, 360, 5)], 7)
    found, world = output_kw(tmp_path, at_minutes("solar_kw", kw), step, hours=6)
    assert resampled(found, 6) == pytest.approx([7, 0, 0, 0, 0, 7])
    assert told(world, "in 4 of the run's 6 hours, from 04-06T01:00 on. The output is 0")


def test_a_column_with_a_longer_step_than_its_table_keeps_that_step(tmp_path):
    rows = [f"1,{'' if n % 4 else 8}" for n in range(24)]
    path = saved(tmp_path, "o.csv", table("Boston (kWh),Denver (kWh)", rows, minutes=15))
    world = world_at(5, {"supply.file": path})
    assert in_steps(denver(world).year().solar_w, 60, 6).tolist() == [8000] * 6
    assert f"o.csv: {COARSER.replace('60', '15 to 60')}" in world.notes
    sun = table("wind_speed,ghi (Wh/m2)", rows, minutes=15)
    assert parse_trace(decode("w.csv", sun.encode())).ghi_w_m2 == pytest.approx(8)
    ends = [f"{'' if n % 4 != 3 else n}" for n in range(24)]
    text = table("g_per_kwh", ends, START + timedelta(minutes=15), 15).replace("time", "period_end")
    carbon = world_at(60, {"carbon.file": saved(tmp_path, "c.csv", text)}).carbon
    assert in_steps(carbon.years[carbon.rows[0]], 60).tolist() == [3, 7, 11]


def test_a_file_that_begins_within_an_hour_gives_nothing_before(tmp_path):
    late = START + timedelta(minutes=30)
    found, world = output_kw(tmp_path, table("solar_kw", [4] * 10, late, 15), 15)
    assert found.tolist() == [0, 0] + [4] * 10
    assert told(world, "only in part for Denver. The output is 0 in 30 minutes from 04-06T00:00 on")
    assert world.climate.peaks_w[0, world.network.find("Denver")] == 4000
    rates, notes = rates_of(tmp_path, table("Denver (req/s)", [4] * 10, late, 15), 15)
    assert rates.per_s[:12, 0].tolist() == [0, 0] + [4] * 10
    assert "Begins up to 30 minutes into an hour for Denver. Until then, demand is 0." in notes


@pytest.mark.parametrize(("heading", "kind"), [("ghi", "weather"), ("solar_kw", "supply")])
def test_a_fed_cloud_overrides_only_its_minutes(heading, kind):
    world = world_at(5, hours=24)

    def cloud(minute):
        text = table(heading, [0, 0, 0], START + timedelta(hours=19, minutes=minute), 5)
        [fed] = read_feed(world.scenario, world.climate, "c.csv", text.encode(), ["Denver"], None)
        return fed

    router, hour = world.network.find("Denver"), HOUR_0 + 19
    first, second = cloud(20), cloud(45)
    covers = f"Covers 15 minutes from 04-06T19:20 on. In the others, the {kind} stays as it was."
    assert covers in first.notes
    station = first.station
    assert (station.sun_hours, station.first_hour, station.covered.sum()) == (1, hour, 1)
    solar_w = world.climate.equipment[router].solar_w
    before = np.repeat(solar_w(denver(world).year()), 12)
    after = solar_w(world.climate.with_stations([station]).sources[router].year())
    assert np.flatnonzero(before != after).tolist() == [12 * hour + n for n in (4, 5, 6)]
    both = world.climate.with_stations([station, second.station]).sources[router]
    assert both.in_effect([hour])[0] == (station, second.station)
    assert both.in_effect([hour + 1])[0] == denver(world).sun


def test_feeds_that_were_read_under_other_steps_lose_nothing():
    world, stations = world_at(60), []
    for step, late in ((15, 0), (10, 40)):
        text = table("ghi", [step, step], START + timedelta(minutes=late), step).encode()
        [fed] = read_feed(scenario_at(step), world.climate, "c.csv", text, ["Denver"], None)
        stations.append(fed.station)
    year = world.climate.with_stations(stations).sources[world.network.find("Denver")].year()
    usual = denver(world).year().ghi_w_m2[HOUR_0]
    assert in_steps(year.ghi_w_m2, 5, 1).tolist() == [15] * 6 + [usual] * 2 + [10] * 4


@pytest.mark.parametrize("step", [10, 15])
def test_the_step_does_not_change_the_equipment(tmp_path, step):
    draw = np.random.default_rng(step)
    # The year lacks its last half hour.
    rows = [f"{sun:.0f},{wind / 60:.1f}" for sun, wind in draw.uniform(0, 900, (17_519, 2))]
    weather = saved(tmp_path, "w.csv", table("ghi,wind_speed", rows, datetime(2022, 1, 1), 30))
    output = table("Denver solar (kW),Boston wind (kW)", rows[:36], minutes=5)
    changes = {
        "weather.files": ["bundled", {"path": weather, "routers": ["Dallas"]}],
        "supply.file": saved(tmp_path, "o.csv", output),
        "supply.capacity": 2,
        "supply.wind_share": "optimal",
    }
    hourly, fine = (world_at(each, changes) for each in (60, step))
    assert fine.climate.peaks_w == pytest.approx(hourly.climate.peaks_w)
    assert fine.climate.wind_shares == hourly.climate.wind_shares
    plants = world_at(60, sites={"Denver": {"solar_kw": 9}}).climate.plants
    station = read_supply(fine.scenario, plants, Notes())[0]
    rated_w = station.year.solar_w * station.scales.sun["Denver"]
    assert in_steps(rated_w, 60).max() == pytest.approx(9000)
    assert np.nanmax(rated_w) > 9000
    wind = fine.climate.sources[fine.network.find("Dallas")].year().wind_m_s
    assert (len(wind), np.isfinite(wind).all()) == (17_520, True)


def test_the_leap_day_and_earlier_years_at_minutes(tmp_path):
    old = table("solar_kw", [1] * 8, datetime(2023, 3, 1), 15)
    new = table("solar_kw", range(102), datetime(2024, 2, 28, 23, 30), 15)
    changes = {"weather.start": "02-28T23:00"}
    path = saved(tmp_path, "Denver.csv", old + new.partition("\n")[2])
    year = denver(world_at(15, changes | {"supply.file": path})).year()
    found = in_steps(year.solar_w, 15, 3, 58 * 24 + 23) / 1000
    assert found.tolist() == [0, 0, 0, 1, 98, 99, 100, 101, 1, 1, 1, 1]
    sun = parse_trace(decode("w.csv", new.replace("solar_kw", "ghi").encode())).on_clock(0, 4)
    assert in_steps(sun.ghi_w_m2, 15, 2, 58 * 24 + 23)[2:].tolist() == [0, 1, 98, 99, 100, 101]


def test_both_passes_through_the_hour_that_autumn_repeats_keep_their_minutes(tmp_path):
    local = [f"2022-10-30 {hour:02}:{minute:02}" for hour in (1, 2, 2, 3) for minute in (0, 30)]
    text = "time (Europe/Berlin),solar_kw\n" + "".join(f"{t},{n}\n" for n, t in enumerate(local))
    changes = {"weather.start": "10-29T23:00", "supply.file": saved(tmp_path, "Denver.csv", text)}
    world = world_at(30, changes)
    found = in_steps(denver(world).year().solar_w, 30, 4, world.scenario.hour_of_year(0))
    assert (found / 1000).tolist() == list(range(8))


@pytest.mark.parametrize("step", [5, 60])
def test_each_coarser_file_is_told_once_and_only_under_minutes(tmp_path, step):
    grid = saved(tmp_path, "g.csv", table("Denver solar (kW),g_per_kwh", ["1,2"] * 3))
    traffic = table("source,target,mbit_s", ["Denver,Boston,1"] * 3)
    changes = {
        "supply.file": grid,
        "supply.capacity": 1,
        "carbon.file": grid,
        "demand.file": saved(tmp_path, "d.csv", table("Denver (req/s)", [1] * 3)),
        "traffic.file": saved(tmp_path, "t.csv", traffic),
    }
    told_of = [note for note in world_at(step, changes).notes if "Has a row every" in note]
    files = ["d.csv", "t.csv", "g.csv, bundled weather"] if step < 60 else []
    assert told_of == [f"{file}: {COARSER}" for file in files]


def test_the_limit_on_values_counts_the_rows_of_an_hour(tmp_path, monkeypatch):
    monkeypatch.setattr(resolution, "MAX_VALUES", 50_000)
    for key, heading in (("supply", "solar_kw"), ("carbon", "g_per_kwh")):
        changes = {f"{key}.file": saved(tmp_path, "Denver.csv", table(heading, [1] * 9, minutes=5))}
        assert world_at(15, changes).scenario.steps_per_hour == 4
        with pytest.raises(InputError, match=r"Denver.csv: .* at 12 an hour.*weather.step_minutes"):
            world_at(5, changes)


def timed(text, step):
    notes = Notes()
    logged = parse_requests(decode("r.csv", text.encode()))
    return time_requests(logged, scenario_at(step), notes).hours, list(notes)


@pytest.mark.parametrize("step", [5, 60])
def test_requests_that_know_only_their_hour_are_spread_over_it(step):
    hours, notes = timed("hour,content\n2,1\n0,1\n0,2\n0,3\n0,4\n2,2\n", step)
    assert hours.tolist() == [2.25, 0.125, 0.375, 0.625, 0.875, 2.75]
    assert any("spread evenly" in note for note in notes) == (step < 60)


@pytest.mark.parametrize("dated", [False, True])
def test_a_request_on_the_minute_falls_in_that_minute(dated):
    seconds = "seconds,content\n" + "".join(f"{60 * n},1\n" for n in range(600))
    hours, notes = timed(table("content", [1] * 600, minutes=1) if dated else seconds, 1)
    assert np.floor(hours * 60).tolist() == list(range(600))
    assert not any("spread evenly" in note for note in notes)


def test_matrices_keep_their_minutes(tmp_path):
    text = table("source,target,mbit_s", ["Denver,Boston,1"] * 12, minutes=15)
    world = world_at(5, {"traffic.file": saved(tmp_path, "t.csv", text)})
    assert (world.matrices.starts * 60).tolist() == list(range(0, 180, 15))
