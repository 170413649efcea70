import io

import pytest
from distributed import LocalCluster

import controller
import sunward
from emulation.reports.csv_files import write_csv
from emulation.simulator.run import simulate_point
from emulation.studies.batch import Batch
from emulation.studies.sweep import run_sweep
from tests.support.plugins import install
from tests.support.reports import page_of
from tests.support.tools import sunward_json

OVER = {"routing.alpha": [0, 0.6], "caching.strategy": ["all", "nbsc"]}
BASE = sunward.load_scenario("default", {"weather.hours": 6})


@pytest.fixture(scope="module")
def local():
    return sunward.sweep(BASE, OVER, jobs=2)


def test_each_point_is_its_own_simulation(local):
    assert [tuple(point.values.values()) for point in local.points] == [
        (0, "all"),
        (0, "nbsc"),
        (0.6, "all"),
        (0.6, "nbsc"),
    ]
    assert local.points[3].result == sunward.simulate(BASE, local.points[3].values, hourly=False)


def test_dask_with_two_worker_processes_equals_local(local):
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert sunward.sweep(BASE, OVER, dask=cluster.scheduler_address) == local


def test_an_interrupted_sweep_resumes(local, tmp_path):
    def interrupt(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_sweep(Batch(simulate_point, tmp_path, jobs=1, progress=interrupt), BASE, OVER)
    next(tmp_path.iterdir()).write_text("{ cut off")
    resumed = sunward.sweep(BASE, OVER, results=tmp_path, jobs=1)
    assert (resumed.reused, resumed.points) == (2, local.points)


def test_a_changed_input_file_is_not_resumed(tmp_path):
    scenario = {"carbon.file": [str(tmp_path / "co2.csv")]}
    found = []
    for grams in (100, 100, 200):
        (tmp_path / "co2.csv").write_text(f"g_per_kwh\n{grams}\n")
        found.append(sunward.sweep(BASE, scenario, results=tmp_path / "kept"))
    assert [sweep.reused for sweep in found] == [0, 1, 0]
    assert found[2].points[0].result.co2_kg == pytest.approx(2 * found[0].points[0].result.co2_kg)


def test_a_workers_input_error_comes_home():
    with pytest.raises(sunward.InputError, match="asks for 99 routers"):
        sunward.sweep(BASE, {"network.clients": [2, 99]}, jobs=2)


def test_reports_stand_alone_and_keep_text_as_text(local, tmp_path):
    assert "nbsc" in page_of(local, tmp_path)
    result = sunward.simulate(BASE, bound=True)
    result.notes.append("<script>alert(1)</script>")
    page = page_of(result, tmp_path)
    assert "&lt;script&gt;" in page
    assert f"{result.brown_energy_savings:.2%}" in page


def test_csv_cells_are_never_formulas():
    file = io.StringIO()
    write_csv([{"name": "=1+1", "number": -2, "list": [0, 3]}], file)
    assert file.getvalue() == 'name,number,list\n\'=1+1,-2,"[0, 3]"\n'


PLUG_IN = """
import own_limits
from dataclasses import replace
from sunward.policy import default_placement
def mine(situation, routes):
    usual = default_placement(situation, routes)
    return replace(usual, chunks=usual.chunks // own_limits.PARTS)
"""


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
