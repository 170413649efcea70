import io
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from distributed import LocalCluster

import sunward
from emulation.reports.csv_files import write_csv
from emulation.simulator.run import simulate_point
from emulation.studies.batch import Batch
from emulation.studies.sweep import run_sweep
from tests.support.reports import page_of
from tests.support.tools import eventually
from tests.support.tools import sunward as command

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


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_workers_input_error_comes_home():
    with pytest.raises(sunward.InputError, match="asks for 99 routers"):
        sunward.sweep(BASE, {"network.clients": [2, 99]}, jobs=2)


@pytest.mark.slow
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


def test_too_many_runs_are_refused_before_any_point_is_made():
    over = {"routing.alpha": [n / 10_000 for n in range(9_999)] + ["not a number"]}
    with pytest.raises(sunward.InputError, match="makes 200,000 runs, and the limit is"):
        sunward.sweep(BASE, over, repeat=20)


def test_one_key_in_two_spellings_is_refused():
    with pytest.raises(sunward.InputError, match="one key twice"):
        sunward.sweep(BASE, {"routing.alpha": [0], "routing . alpha": [1]})


@pytest.mark.slow
def test_a_scheduler_that_is_killed_gets_an_error_that_names_it(tmp_path):
    def dask(*words):
        line = [sys.executable, "-m", "dask", *words, "--host=127.0.0.1", "--no-dashboard"]
        process = subprocess.Popen([*line, f"--scheduler-file={note}"], cwd=tmp_path)
        started.callback(process.wait)
        started.callback(process.kill)
        return process

    note, kept = tmp_path / "scheduler.json", tmp_path / "kept"
    with ExitStack() as started, ThreadPoolExecutor() as beside:
        scheduler = dask("scheduler", "--port=0", "--dashboard-address=127.0.0.1:0")
        dask("worker", "--nthreads=1", "--no-nanny", "--dashboard-address=127.0.0.1:0")
        address = json.loads(eventually(lambda: note.exists() and note.read_text()))["address"]
        options = ("--over=routing.alpha=0:1:0.01", f"--dask={address}", f"--results={kept}")
        sweep = beside.submit(command, "sweep", *options, code=1)
        eventually(lambda: any(kept.glob("*.json")), 120)
        scheduler.kill()
        assert f"The Dask scheduler at {address} was lost" in sweep.result().stderr
