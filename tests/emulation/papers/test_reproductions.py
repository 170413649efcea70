import pytest

import sunward
from emulation.papers import core, metro
from tests.support.reports import page_of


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
