"""A kept run is used again only for the inputs and the code that made it."""

import os

import pytest

import controller
import sunward
from controller.inputs import build
from emulation.simulator.run import simulate_point
from emulation.studies.batch import Batch
from emulation.studies.sweep import run_sweep
from tests.support import samples
from tests.support.output import table
from tests.support.plugins import install
from tests.support.tools import sunward_json

BASE = sunward.load_scenario("default", {"weather.hours": 6})
ALPHAS = {"routing.alpha": [0, 0.5, 1]}


def brown_kwh(sweep):
    return [point.result.brown_kwh for point in sweep.points]


def test_a_file_that_is_renamed_is_another_sites_and_is_run_again(tmp_path):
    def swept(**options):
        return sunward.sweep(scenario, ALPHAS, results=tmp_path / "kept", jobs=1, **options)

    (folder := tmp_path / "output").mkdir()
    (folder / "Denver.csv").write_text(table("solar_kw", [5] * 24))
    scenario = sunward.load_scenario(BASE, {"supply.file": str(folder), "weather.utc_offset": 0})
    at_denver = swept()
    (folder / "Denver.csv").rename(folder / "Seattle.csv")
    at_seattle = swept()
    assert at_seattle.reused == 0
    assert brown_kwh(at_seattle) == brown_kwh(swept(fresh=True)) != brown_kwh(at_denver)
    (folder / "Seattle.csv").rename(folder / "Denver.csv")
    assert swept().reused == 3


def test_an_edit_during_a_study_stops_it_and_keeps_no_run_under_the_wrong_inputs(tmp_path):
    def edit(done, total):
        if done == 1:
            sites.write_text("site,solar_kw\nDenver,0\n")

    (sites := tmp_path / "sites.csv").write_text(original := "site,solar_kw\nDenver,50\n")
    changes = {"network.sites": str(sites), "weather.start": "04-06T10:00"}
    scenario, kept = sunward.load_scenario(BASE, changes), tmp_path / "kept"
    with pytest.raises(sunward.SunwardError, match=r"sites\.csv changed while the study ran"):
        run_sweep(Batch(simulate_point, kept, jobs=1, progress=edit), scenario, ALPHAS)
    sites.write_text(original)
    again = sunward.sweep(scenario, ALPHAS, results=kept, jobs=1)
    assert again.reused == 1
    assert brown_kwh(again) == brown_kwh(sunward.sweep(scenario, ALPHAS, jobs=1))


def test_an_edit_that_is_undone_while_the_files_are_read_is_noticed(tmp_path, monkeypatch):
    def read_edited(scenario, notes):
        sites.write_text("site,solar_kw\nDenver,0\n")
        found = read_sites(scenario, notes)
        sites.write_text(original)
        return found

    (sites := tmp_path / "sites.csv").write_text(original := "site,solar_kw\nDenver,50\n")
    read_sites = build.read_sites
    monkeypatch.setattr(build, "read_sites", read_edited)
    with pytest.raises(sunward.SunwardError, match=r"sites\.csv changed while being read"):
        sunward.simulate(BASE, {"network.sites": str(sites)})


def test_weather_that_is_replaced_with_its_date_kept_is_read_again(tmp_path):
    def green_kwh(ghi):
        path.write_text(samples.plain(8760, ghi=ghi, wind=0))
        os.utime(path, (0, 0))
        files = ["bundled", {"path": str(path), "routers": ["Denver"]}]
        changes = {"weather.files": files, "sites.Denver.solar_kw": 1}
        return sunward.simulate(BASE, changes).sites["Denver"].green_kwh

    path = tmp_path / "weather.csv"
    assert green_kwh(1) < green_kwh(2)


def test_a_changed_input_file_is_not_resumed(tmp_path):
    scenario = {"carbon.file": [str(tmp_path / "co2.csv")]}
    found = []
    for grams in (100, 100, 200):
        (tmp_path / "co2.csv").write_text(f"g_per_kwh\n{grams}\n")
        found.append(sunward.sweep(BASE, scenario, results=tmp_path / "kept"))
    assert [sweep.reused for sweep in found] == [0, 1, 0]
    assert found[2].points[0].result.co2_kg == pytest.approx(2 * found[0].points[0].result.co2_kg)


PLUG_IN = """
import own_limits
from dataclasses import replace
from sunward.policy import default_placement
def mine(situation, routes):
    usual = default_placement(situation, routes)
    return replace(usual, chunks=usual.chunks // own_limits.PARTS)
"""


@pytest.mark.slow
def test_a_point_is_kept_only_while_the_code_that_made_it_stands(tmp_path):
    def swept(*flags):
        over = ("--over", "placement.policy=none,mine", "--set", "weather.hours=2", "--jobs", 1)
        found = sunward_json("sweep", *over, *flags, env=env, cwd=tmp_path)
        return found["reused"], found["points"][1]["result"]["hit_rate"]

    env = install(tmp_path, PLUG_IN, placement=["mine"])
    (tmp_path / "own_limits.py").write_text("PARTS = 2")
    _, half = swept()
    assert (swept(), swept("--fresh")) == ((2, half), (0, half))
    (tmp_path / "own_limits.py").write_text("PARTS = 99")
    assert swept() == (1, 0)
    install(tmp_path, PLUG_IN.replace("own_limits.PARTS", "2"), placement=["mine"])
    assert swept() == (1, half)


def test_sunwards_own_code_counts_and_old_code_in_memory_is_not_kept(tmp_path, monkeypatch):
    def swept():
        return sunward.sweep(BASE, {"routing.alpha": [0]}, results=tmp_path / "kept", jobs=1)

    assert (swept().reused, swept().reused) == (0, 1)
    (tmp_path / "added.py").write_text("pass")
    monkeypatch.setattr(
        controller.__spec__,
        "submodule_search_locations",
        [*controller.__path__, str(tmp_path / "added.py")],
    )
    for again in (swept(), swept()):
        assert again.reused == 0
        assert "other code" in again.points[0].result.notes[-1]
