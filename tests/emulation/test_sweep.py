import io
import re

import pytest
from distributed import LocalCluster

import sunward
from emulation.papers import core, metro
from emulation.reports.files import write_csv
from emulation.sweep import run_sweep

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
        run_sweep(BASE, OVER, tmp_path, jobs=1, progress=interrupt)
    next(tmp_path.iterdir()).write_text("{ cut off")
    resumed = sunward.sweep(BASE, OVER, results=tmp_path, jobs=1)
    assert (resumed.reused, resumed.points) == (2, local.points)


def test_a_changed_input_file_is_not_resumed(tmp_path):
    scenario = {"carbon.file": [str(tmp_path / "co2.csv")]}
    found = []
    for grams in (100, 100, 200):
        (tmp_path / "co2.csv").write_text(f"g_per_kwh\n{grams}\n")
        found.append(sunward.sweep(BASE, scenario, results=tmp_path / "kept"))
    assert [own.reused for own in found] == [0, 1, 0]
    assert found[2].points[0].result.co2_kg == pytest.approx(2 * found[0].points[0].result.co2_kg)


def test_a_workers_input_error_comes_home():
    with pytest.raises(sunward.InputError, match="asks for 99 routers"):
        sunward.sweep(BASE, {"network.clients": [2, 99]}, jobs=2)


def page_of(subject, tmp_path):
    sunward.write_report(subject, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))
    assert '<img src="data:image/svg+xml' in page
    return page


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


def test_reproducing_repgbr_gives_every_figure_and_owns_its_disagreements(tmp_path):
    report = sunward.reproduce("repgbr", hours=2, alphas=[0.5], jobs=1)
    page = page_of(report, tmp_path)
    assert all(f"Figure {number}" in page for number in (*range(5, 13), "13b"))
    assert {claim.agrees for claim in report.claims} == {True, False}
    assert "not the paper&#39;s Sprint map" in page


def test_reproducing_on_sprint_needs_its_files(tmp_path):
    with pytest.raises(sunward.InputError, match=r"has no weights\.intra"):
        sunward.reproduce("repgbr", data=tmp_path)


def test_reproducing_gct_agrees_with_table_ii():
    assert [claim.agrees for claim in sunward.reproduce("gct").claims[:8]] == [True] * 8


def test_reproducing_redirection_shows_utilisation_and_response_time():
    report = sunward.reproduce("redirect")
    assert [chart.y_label for chart in report.charts] == ["Utilisation", "Mean response, s"]
    assert report.claims[-1].agrees


def test_the_metro_and_core_reproductions_run_on_small_networks(tmp_path):
    small = {"core_routers": 1, "rings": 1, "switches_per_ring": 0, "videos": 20}
    assert "Heuristic above the program" in page_of(
        metro.reproduce(loads=(20, 200), **small), tmp_path
    )
    small = {"topology": "topozoo/Arpanet196912", "head_ends": 1, "gap": 0.2, "seconds": 1}
    assert "Best fixed cache at Rd 7.5" in page_of(core.reproduce(**small), tmp_path)
