"""What may set a site's scale, and the notes that lead when a figure is implausible."""

from datetime import datetime

import pytest

import sunward
from common.errors import InputError
from common.notes import doubts_among
from emulation.reports.runs import run_report
from emulation.reports.summaries import summary_of
from tests.support.output import SUNNY_DAY, saved, supply_kw, table, told, world_with

PANELS = {"Denver": {"solar_kw": 9}}
# Denver's sun is highest near 19:00 UTC.
MIDNIGHT = datetime(2022, 4, 6, 7)


def measured(tmp_path, text, sites=PANELS, changes=None):
    changes = {"supply.file": saved(tmp_path, "o.csv", text)} | (changes or {})
    return world_with(changes, sites, hours=31)


def day_kwh(world):
    return sum(supply_kw(world, "Denver", 24, first=7))


def test_a_sound_file_raises_no_doubt(tmp_path):
    world = measured(tmp_path, table("Denver solar (kW)", SUNNY_DAY, MIDNIGHT))
    assert (day_kwh(world), doubts_among(world.notes)) == (60, [])


def test_a_spike_sets_no_scale(tmp_path):
    text = table("Denver solar (kW)", [0, 65.535, *SUNNY_DAY[2:]], MIDNIGHT)
    assert day_kwh(measured(tmp_path, text)) == 60
    kept = measured(tmp_path, text, changes={"supply.as_measured": True})
    assert day_kwh(kept) == pytest.approx(125.535)
    assert "7 times the rating of Denver, and is kept" in kept.notes[0]


def test_a_peak_that_may_be_real_sets_the_scale_with_a_doubt(tmp_path):
    world = measured(
        tmp_path, table("Denver wind (kW)", [*SUNNY_DAY, 45]), {"Denver": {"wind_kw": 45}}
    )
    assert "Its peak, at 04-07T00:00, is 5.0 times that of nearly all other" in world.notes[0]


def test_a_smaller_spike_is_known_by_the_rating_that_all_else_fits(tmp_path):
    world = measured(tmp_path, table("Denver solar (kW)", [0, 30, *SUNNY_DAY[2:]], MIDNIGHT))
    assert supply_kw(world, "Denver", 22, first=9) == SUNNY_DAY[2:]
    assert "3 times the rating of Denver, and is kept" in world.notes[0]


def test_a_column_of_milliwatts_is_doubted(tmp_path):
    world = measured(tmp_path, table("Denver (mW)", [2, 1]), sites=None)
    assert "mW is a milliwatt" in world.notes[0]


def test_a_days_mean_sets_no_scale(tmp_path):
    text = table("Denver solar (kWh)", [60, 41, 52], MIDNIGHT, minutes=1440)
    world = measured(tmp_path, text)
    assert day_kwh(world) == 60
    assert "shines at night" in world.notes[0]
    assert told(world, "means of 24 hours, which show no peak")
    with pytest.raises(InputError, match="cannot be scaled down to the rating of Denver"):
        measured(tmp_path, text.replace("kWh", "MWh"))


def test_a_standby_draw_sets_no_scale(tmp_path):
    world = measured(tmp_path, table("Denver (W)", [6, 5] * 12, MIDNIGHT))
    assert day_kwh(world) == pytest.approx(0.132)
    assert any("looks like a standby draw" in note for note in doubts_among(world.notes))


def test_a_small_plants_shape_is_still_scaled(tmp_path):
    text = table("Denver solar (W)", [10 * kw for kw in SUNNY_DAY], MIDNIGHT)
    assert day_kwh(measured(tmp_path, text)) == 60


def test_output_far_past_its_rating(tmp_path):
    world = measured(tmp_path, table("Denver solar (MW)", SUNNY_DAY, MIDNIGHT))
    assert "1,000 times the rating of Denver, and is scaled down" in world.notes[0]
    of_zone = table("zone,solar (MW)", [f"PSCO,{kw}" for kw in SUNNY_DAY], MIDNIGHT)
    world = measured(tmp_path, of_zone, {"Denver": {"solar_kw": 9, "zone": "PSCO"}})
    assert doubts_among(world.notes) == []


def test_sun_at_night(tmp_path):
    text = table("Denver solar (kW)", SUNNY_DAY)
    assert "comes while the sun is down. Its time zone" in measured(tmp_path, text).notes[0]
    fed = world_with({"events": [{"hour": 0, "feed": saved(tmp_path, "f.csv", text)}]})
    assert "f.csv: Check this." in fed.notes[0]


def test_with_no_position_only_a_sun_that_never_sets_is_doubted(tmp_path):
    network = {"topology": saved(tmp_path, "map.csv", "source,target\nDenver,b\n")}
    changes = {"network": network | {"servers": ["b"], "clients": ["Denver"]}}
    shifted = measured(tmp_path, table("Denver solar (kW)", SUNNY_DAY), changes=changes)
    assert doubts_among(shifted.notes) == []
    steady = measured(tmp_path, table("Denver solar (kW)", [5] * 24), changes=changes)
    assert "shines at every hour of the day" in steady.notes[0]


@pytest.mark.parametrize(
    ("per_s", "words"), [(1, "0.10% of"), (500, None), (30_000, "30 times")], ids=str
)
def test_demand_far_from_the_pools_capacity(tmp_path, per_s, words):
    sites = {"Boston": {"machines": 10, "machine_requests_per_s": 100}}
    changes = {"demand.file": saved(tmp_path, "d.csv", table("Denver (req/s)", [per_s] * 3))}
    doubts = doubts_among(world_with(changes | {"caching.strategy": "none"}, sites).notes)
    assert [words in note for note in doubts] == ([True] if words else [])


def test_a_doubt_leads_the_result_its_summary_and_its_report(tmp_path):
    changes = {"supply.file": saved(tmp_path, "o.csv", table("Denver solar (kW)", SUNNY_DAY))}
    changes |= {"weather.hours": 24, "weather.utc_offset": 0, "sites": PANELS}
    result = sunward.simulate(changes=changes)
    [doubt] = doubts_among(result.notes)
    assert result.notes[0] == summary_of(result).notes[0] == doubt
    assert run_report(result).parts[0].text[0] == doubt
