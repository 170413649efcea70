"""From `sunward new` to results by site, as a user goes."""

import csv
import io
import os
import re
import shutil
from pathlib import Path

import pytest

import sunward as api
from common.notes import Notes
from controller.inputs.sites.table import read_sites
from controller.scenario.loader import load_scenario
from emulation.reports.runs import run_report
from emulation.reports.sites import sites_table
from emulation.results.result import Result
from emulation.testbed.launcher.export import check_place
from emulation.testbed.run_folder import Export
from tests.support.tools import ROOT, sunward, sunward_json

DAY = ("--set", "weather.hours=24")
NASTY = "=1+<img src=x>[red]"


@pytest.fixture(scope="module")
def starter(tmp_path_factory):
    return sunward_json("new", tmp_path_factory.mktemp("new") / "mine")["scenario"]


@pytest.fixture(scope="module")
def day(starter):
    return api.simulate(starter, {"weather.hours": 24})


def line_with(path, text):
    lines = enumerate(Path(path).read_text().splitlines(), start=1)
    return next(number for number, line in lines if line.startswith(text))


def test_new_prints_what_comes_next_and_never_overwrites(tmp_path):
    told = sunward("new", "my sites", cwd=tmp_path).stdout
    assert "placeholders" in told
    assert "sunward check 'my sites/scenario.toml'" in told
    folder = tmp_path / "my sites"
    (folder / "scenario.toml").unlink()
    (folder / "scenario.schema.json").unlink()
    (folder / "sites.csv").write_text("mine")
    assert "has sites.csv already" in sunward("new", folder, code=2).stderr
    assert "is a file" in sunward("new", folder / "sites.csv", code=2).stderr
    with pytest.raises(api.InputError, match=r"has a sites\.csv that is no result"):
        check_place(Export(folder=folder, overwrite=True))
    assert {path.name: path.read_text() for path in folder.iterdir()} == {"sites.csv": "mine"}


@pytest.mark.slow
def test_the_starter_shows_that_the_weather_matters(starter):
    found = api.compare(starter, {"weather.hours": 48}, bound=False)
    assert found.weather_adds.against == "weather-blind, timetable"
    assert found.weather_adds.brown_saved > 0.02
    assert found.against["weather-blind"].mean > 0.05
    assert found.yours not in found.broken_limits
    assert found.steps[found.yours].losses() == []


def test_check_follows_each_value_to_its_source(starter):
    found = sunward_json("check", starter, "--set", "sites.New York.solar_kw=5")
    denver, new_york = (found["sites"][name] for name in ("Denver", "New York"))
    table = starter.replace("scenario.toml", "sites.csv")
    assert denver["roles"] == ["server", "client"]
    assert denver["given"]["solar_kw"] == {"value": 20, "source": table, "line": 2, "key": None}
    assert denver["given"]["idle_w"] == {
        "value": 60,
        "source": starter,
        "line": line_with(starter, "idle_w"),
        "key": "serving.idle_w",
    }
    assert new_york["given"]["solar_kw"]["source"] == "--set"
    assert denver["wind"] is None
    assert denver["sun"]["name"].startswith("Denver")
    assert 5 < denver["sun"]["km"] < 30
    assert found["sites"]["Atlanta"]["given"] == {}


def test_check_names_defaults_and_has_the_notes_of_a_run():
    changes = {"sleep.survive_failure": True, "sites.Tulsa.battery_kw": 3, "weather.hours": 1}
    found = api.check("default", changes)
    assert found.notes == api.simulate("default", changes).notes[: len(found.notes)]
    assert any(note.startswith("Only `consolidate` keeps") for note in found.notes)
    server = next(site for site in found.sites.values() if "server" in site.roles)
    assert (server.given["machines"].key, server.given["machines"].source) == (
        "serving.machines",
        "default",
    )
    assert server.given["capacity"].value == 2
    loaded = api.check(api.load_scenario("default", changes))
    assert loaded.sites["Tulsa"].given["battery_kw"].source == "scenario"


def test_check_fits_a_terminal(starter):
    told = sunward("check", starter, env=os.environ | {"COLUMNS": "80"}).stdout
    assert max(len(line.rstrip()) for line in told.splitlines()) <= 80
    assert re.search(r"wind_kw +50 +sites.csv, line 3", told)
    assert "note: A sample of about 600 requests" in told


def test_the_sites_add_up_to_the_totals(day):
    def total(key):
        return sum(getattr(site, key) for site in day.sites.values())

    assert {name: site.machines for name, site in day.sites.items() if site.machines} == {
        "Chicago": 100,
        "Denver": 40,
        "New York": 10,
    }
    assert total("requests") == pytest.approx(15_000 * 86_400) == day.requests
    assert (total("brown_kwh"), total("green_kwh"), total("spilled_kwh")) == pytest.approx(
        (day.brown_kwh, day.green_kwh, day.curtailed_kwh)
    )
    denver = day.sites["Denver"]
    lost_kwh = 0.1 * denver.stored_kwh
    assert denver.supply_kwh == pytest.approx(
        denver.green_kwh + denver.spilled_kwh + denver.charge_kwh + lost_kwh
    )


@pytest.mark.slow
def test_simulate_prints_them_as_text_and_csv(starter, day):
    told = sunward("simulate", starter, *DAY).stdout
    assert re.search(rf"\nDenver +{day.sites['Denver'].supply_kwh:.1f} .* million .* 40\n", told)
    assert "\n8 others" in told
    assert "Transport" not in told
    assert "By site" not in sunward("simulate", *DAY).stdout
    text = sunward("simulate", starter, *DAY, "--csv", "--by-site").stdout
    rows = {row["site"]: row for row in csv.DictReader(io.StringIO(text))}
    assert len(rows) == 11
    assert float(rows["Chicago"]["brown_kwh"]) == pytest.approx(day.sites["Chicago"].brown_kwh)


def test_supply_at_a_router_with_no_host_and_a_sweep_over_it(starter):
    scenario = api.load_scenario(starter, {"weather.hours": 24, "sleep.policy": "never"})
    found = api.sweep(scenario, {"sites.Kansas City.solar_kw": [1, 2]}, jobs=1)
    one, two = (point.result.sites["Kansas City"] for point in found.points)
    assert two.supply_kwh == pytest.approx(2 * one.supply_kwh)
    assert two.green_kwh > one.green_kwh > 0 == one.machines


@pytest.mark.slow
def test_names_stay_text(tmp_path):
    (tmp_path / "map.csv").write_text(f"source,target\nWest,{NASTY}\n")
    (tmp_path / "sites.csv").write_text(
        f"site,lat,lon,solar_kw\nWest,38,-122,\n{NASTY},41,-105,1\n"
    )
    (tmp_path / "s.toml").write_text('[network]\ntopology = "map.csv"\nsites = "sites.csv"\n')
    assert NASTY in sunward("check", "s.toml", cwd=tmp_path).stdout
    words = ("simulate", "s.toml", *DAY, "--csv", "--by-site", "--report", "r.html")
    assert f"\n'{NASTY}," in sunward(*words, cwd=tmp_path).stdout
    assert "=1+&lt;img src=x&gt;[red]" in (tmp_path / "r.html").read_text()


def test_the_report_leads_with_the_sites_and_stays_short(day):
    part = run_report(day).parts[1]
    drawn, supply, machines, _ = part.charts
    assert drawn.x == ["Chicago", "Denver", "New York"]
    assert drawn.series["brown"][2] == day.sites["New York"].brown_kwh
    assert sum(row[1] for row in supply.series.values()) == pytest.approx(
        day.sites["Denver"].supply_kwh
    )
    assert [sum(bar) for bar in zip(*machines.series.values(), strict=True)][:3] == pytest.approx(
        [100, 40, 10]
    )
    busy = day.sites["Denver"].model_copy(update={"requests": 2 * 10**12})
    many = day.model_copy(update={"sites": {f"r{number}": busy for number in range(279)}})
    rows = sites_table(many).rows
    assert (len(rows), rows[-1][0], rows[-1][6]) == (21, "259 others", "518.0 trillion")
    assert {len(chart.x) for chart in run_report(many).parts[1].charts} == {12}
    older = Result.model_validate(day.model_dump(exclude={"sites"}))
    assert "Sites" not in [part.title for part in run_report(older).parts]


def test_the_fleet_example_needs_only_its_two_series(tmp_path):
    folder = shutil.copytree(ROOT / "examples" / "fleet", tmp_path / "fleet")
    for name in ("grids-2022.csv.gz", "demand-2022.csv.gz"):
        (folder / name).touch()
    notes = Notes()
    sites = read_sites(load_scenario(folder / "scenario.toml"), notes)
    assert (sum(site.values["machines"] for site in sites.values()), list(notes)) == (830, [])
