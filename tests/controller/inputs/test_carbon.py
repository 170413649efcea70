import contextlib
import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given

import sunward
from common.errors import InputError
from common.inputs.text import decode
from common.notes import Notes
from controller.inputs.grid.carbon import CARBON
from controller.inputs.grid.formats import parse_series
from controller.inputs.grid.years import replayed_year
from controller.scenario.loader import load_scenario
from tests.support.fuzzing import damaged
from tests.support.networks import world_of
from tests.support.output import per_kwh
from tests.support.samples import RESAVES


@pytest.mark.parametrize("way", RESAVES)
def test_carbon_by_site_and_hour(tmp_path, way):
    rows = "site,hour,g_per_kwh\nDenver,6,100.5\nDenver,18,700\n,0,50\n"
    (tmp_path / "co2.csv").write_bytes(RESAVES[way](rows))
    world = world_of({"carbon.file": str(tmp_path / "co2.csv")})
    denver = world.network.find("Denver")
    assert [per_kwh(world.carbon, 24 + hour)[denver] for hour in (0, 6, 17, 18)] == [
        700,
        100.5,
        100.5,
        700,
    ]
    assert per_kwh(world.carbon, 6)[0] == 50


def test_carbon_by_date_reaches_the_results(tmp_path):
    (tmp_path / "co2.csv").write_text(
        "time,g_per_kwh\n2024-04-06T06:00Z,100\n2024-04-06T07:00Z,300\n"
    )
    result = sunward.simulate(
        "default", {"carbon.file": str(tmp_path / "co2.csv"), "weather.hours": 2}
    )
    assert [hour.co2_kg / hour.brown_kwh for hour in result.hourly] == pytest.approx([0.1, 0.3])


def test_an_unknown_carbon_site_is_named(tmp_path):
    (tmp_path / "co2.csv").write_text("site,g_per_kwh\nDenvr,1\n")
    with pytest.raises(InputError, match=r"line 2: .*Did you mean 'Denver'"):
        world_of({"carbon.file": str(tmp_path / "co2.csv")})


def carbon_of(tmp_path, files, changes=None):
    """Denver's and Seattle's first hours, which begin at 06:00 UTC, and the notes."""
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    paths = [str(tmp_path / name) for name in files]
    world = world_of({"carbon.file": paths, "weather.hours": 2} | (changes or {}))
    hours = np.array([per_kwh(world.carbon, hour) for hour in world.scenario.hours_of_year()])
    denver, seattle = (
        hours[:, world.network.find(name)].tolist() for name in ("Denver", "Seattle")
    )
    return denver, seattle, " ".join(world.notes)


def electricity_maps(zone, direct):
    return (
        "Datetime (UTC),Country,Zone name,Zone id,Carbon intensity gCO₂eq/kWh (direct),"
        "Carbon intensity gCO₂eq/kWh (Life cycle)\n"
    ) + "".join(f"2024-04-06 0{n}:00:00,USA,Grid,{zone},{direct + n},900\n" for n in (6, 7))


def test_electricity_maps_zones_go_to_their_routers(tmp_path):
    files = {
        f"{zone}.csv": electricity_maps(zone, g) for zone, g in (("A", 100), ("B", 0), ("C", 0))
    }
    zones = {"carbon.zones": {"A": ["Denver"], "B": "Seattle"}}
    denver, seattle, notes = carbon_of(tmp_path, files, zones)
    assert (denver, seattle) == ([106, 107], [6, 7])
    assert "C.csv: No router is in the zone 'C'." in notes
    assert "400, stands in at 24 routers" in notes
    assert carbon_of(tmp_path, files, zones | {"carbon.scope": "life-cycle"})[0] == [900, 900]
    with pytest.raises(InputError, match=r"A\.csv, line 2: zone 'A' is one of 3 zones"):
        carbon_of(tmp_path, files)


def test_one_zone_stands_for_every_router(tmp_path):
    denver, seattle, notes = carbon_of(tmp_path, {"a.csv": electricity_maps("A", 0)})
    assert denver == seattle == [6, 7]
    assert "'A', stands for every router" in notes


def test_the_uks_download_ends_its_half_hours_and_its_api_starts_them(tmp_path):
    values, half = [100, 300, 50, 70], timedelta(minutes=30)
    stamps = [f"{datetime(2024, 4, 6, 6) + n * half:%Y-%m-%dT%H:%MZ}" for n in range(5)]
    download = "Datetime (UTC),Forecast Carbon Intensity,Actual Carbon Intensity (gCO2/kWh)\n"
    download += "".join(f"{end},1,{value}\n" for end, value in zip(stamps[1:], values, strict=True))
    answer = [
        {"from": stamps[n], "to": stamps[n + 1], "intensity": {"forecast": 1, "actual": value}}
        for n, value in enumerate(values)
    ]
    for text in (download, json.dumps({"data": answer})):
        assert carbon_of(tmp_path, {"uk": text})[0] == [200, 60]


def test_a_column_for_each_zone(tmp_path):
    text = "Regional Carbon Intensity (gCO2/kWh),,\nDatetime (UTC), North Wales, London\n"
    text += "2024-04-06T06:00Z,1,2\n2024-04-06T07:00Z,3,4\n"
    zones = {"carbon.zones": {"London": ["Denver"], "North Wales": ["Seattle"]}}
    assert carbon_of(tmp_path, {"uk": text}, zones)[:2] == ([2, 4], [1, 3])
    with pytest.raises(InputError, match=r"name those in carbon\.zones"):
        carbon_of(tmp_path, {"uk": text})


def test_watttime_is_in_pounds_and_a_files_name_can_be_its_zone(tmp_path):
    point = {"point_time": "2024-04-06T06:00:00+00:00", "value": 2000}
    files = {
        "west.csv": "point_time,value\n2024-04-06 06:00:00+00:00,1000\n",
        "a.json": json.dumps(
            {"data": [point], "meta": {"region": "PSCO", "units": "lbs_co2_per_mwh"}}
        ),
    }
    zones = {"carbon.zones": {"west": ["Seattle"], "PSCO": ["Denver"]}}
    denver, seattle, notes = carbon_of(tmp_path, files, zones)
    assert [denver[0], seattle[0]] == pytest.approx([907.185, 453.592], abs=0.001)
    assert "marginal" in notes


@pytest.mark.parametrize(
    ("text", "expected", "note"),
    [
        ("date,hour,g_per_kwh\n2024-04-06,0,1\n2024-04-06,1,2\n", [1, 2], "read as UTC-6"),
        ("date,g_per_kwh\n2024-04-05,1\n2024-04-06,2\n", [2, 2], "read as UTC-6"),
        ("hour (UTC),g_per_kwh\n6,1\n7,2\n", [1, 2], ""),
        ("intensity,unit\n0.5,kg/kWh\n", [500, 500], ""),
        ("time,g_per_kwh\n2024-04-06T06:00Z,1\n2024-04-06T07:00Z,\n", [1, 1], "from line 3 on"),
        ("time,g_per_kwh\n2024-04-06T06:00Z,0\n2024-04-06T06:45Z,8\n", [2, 8], ""),
        ("time,g_per_kwh\n2024-04-06T06:00Z,2\n2023-04-06T06:00Z,1\n", [2, 2], "The latest is"),
        ("time,g_per_kwh\n2024-07-01T06:00Z,7\n", [7, 7], "In 2 of the run's 2 hours"),
    ],
)
def test_plain_tables(tmp_path, text, expected, note):
    denver, _, notes = carbon_of(tmp_path, {"a.csv": text})
    assert denver == expected
    assert note in notes if note else "a.csv: Read" not in notes


@pytest.mark.parametrize(
    ("text", "zones", "message"),
    [
        ("time,g_per_kwh\n2024-04-06T06:00Z,1\n2024-04-06T06:00Z,2\n", {}, "line 3: .*second one"),
        ("zone,g_per_kwh\nPSCO,1\n", {"PSC0": ["Denver"]}, "Did you mean 'PSCO'"),
        ("zone,g_per_kwh\nA,1\n", {"A": ["Denvr"]}, "Did you mean 'Denver'"),
        ("zone,g_per_kwh\nA,1\nB,2\n", {"A": ["Denver"], "B": ["denver"]}, "in two zones"),
    ],
)
def test_what_could_mean_two_things_is_refused(tmp_path, text, zones, message):
    with pytest.raises(InputError, match=message):
        carbon_of(tmp_path, {"a.csv": text}, {"carbon.zones": zones})


@given(damaged([electricity_maps("A", 1), "site,hour,g_per_kwh\nDenver,6,100.5\n,0,50\n"]))
def test_a_damaged_file_is_refused_or_in_range(data):
    scenario = load_scenario()
    with contextlib.suppress(InputError):
        for series in parse_series(decode("a", data), CARBON, scenario, {"denver"}, Notes()):
            year = replayed_year([series], CARBON, scenario, Notes()).means
            assert ((year >= -1e-9) & (year <= 5000)).all()
