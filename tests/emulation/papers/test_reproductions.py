from itertools import product
from types import SimpleNamespace

import pytest

import sunward
from emulation.papers import core, metro, redirect, repgbr
from emulation.papers.claims import Margin, exceeds, near
from emulation.papers.core.days import Days
from emulation.papers.repgbr.claims import claims as repgbr_claims
from emulation.papers.repgbr.grid import SCENARIOS, SEASONS, STRATEGIES, Grid
from emulation.reports.document import Chart, Tally
from tests.support.reports import page_of

pytestmark = pytest.mark.slow


def test_reproducing_repgbr_gives_every_figure_and_owns_its_disagreements(tmp_path, monkeypatch):
    monkeypatch.setattr(repgbr, "base_scenario", lambda _: sunward.Scenario())  # a small map
    report = sunward.reproduce("repgbr", hours=2, alphas=[0.5], jobs=1)
    page = page_of(report, tmp_path)
    assert all(f"Figure {number}" in page for number in (*range(5, 13), "13b"))
    assert {claim.agrees for claim in report.claims} == {True, False}
    assert "The reading beside what a controller achieves" in page
    assert "not the paper&#39;s Sprint map" in page


def test_reproducing_on_sprint_needs_its_files(tmp_path):
    assert repgbr.base_scenario(None).network == sunward.load_scenario("large").network
    with pytest.raises(sunward.InputError, match=r"has no weights\.intra"):
        sunward.reproduce("repgbr", data=tmp_path)


def test_reproducing_gct_gives_table_ii_and_not_table_iv():
    report = sunward.reproduce("gct")
    assert [claim.agrees for claim in report.claims if claim.kind == "calibration"] == [True] * 6
    assert [claim.claim[:8] for claim in report.claims if not claim.agrees] == ["Table IV"]


def test_reproducing_redirection_counts_only_the_network(tmp_path):
    report = redirect.reproduce(routers=50, requests=20_000)
    assert "Fitted connection times" in page_of(report, tmp_path)
    assert [chart.y_label for chart in report.charts] == ["Utilisation", "Mean response, s"] * 2
    assert {claim.claim[:11] for claim in report.claims if claim.kind == "test"} == {"The network"}


def test_the_metro_and_core_reproductions_run_on_small_networks(tmp_path):
    small = {"core_routers": 1, "rings": 1, "switches_per_ring": 0, "videos": 20}
    steps = []
    on_metro = metro.reproduce(lambda *step: steps.append(step), loads=(20, 200), **small)
    assert "Heuristic above the program" in page_of(on_metro, tmp_path)
    assert steps == [(done, 14) for done in range(1, 15)]
    small = {"topology": "topozoo/Arpanet196912", "head_ends": 1, "gap": 0.2, "seconds": 1}
    on_core = core.reproduce(**small)
    assert "BT 21CN is not built" in page_of(on_core, tmp_path)
    for claim in (*on_metro.claims, *on_core.claims):
        assert claim.reason
        assert not (claim.agrees and claim.cause)


def test_television_gives_the_means_of_fixed_caches_in_table_7_1():
    days = Days(lambda *_: None, {})
    ours = [days.get("thesis-hdtv", "fixed", regular_share=share) for share in (0, 0.3, 0.7)]
    assert [schedule.mean_savings for schedule in ours] == pytest.approx(
        [0.3, 0.21, 0.08], abs=0.015
    )


def test_only_tests_are_counted_and_every_figure_must_be_near():
    margin = Margin(0.02, "Rounding.")
    claims = [
        near("a", 0.5, 0.52, margin, cause="Not shown."),
        near("b", [0.5, 0.2], [0.5, 0.23], margin, cause="Known."),
        near("c", 200, 205, margin._replace(relative=True), "GB"),
        exceeds("d", "rises", "barely", 0.02, margin),
        near("e", 0.5, 0.5, margin, kind="calibration"),
    ]
    assert Tally.of(claims) == Tally(tested=4, agree=1, differ_with_cause=1, differ_without_cause=2)
    assert (claims[1].ours, claims[2].published) == ("50.0 and 23.0%", "200 GB")


def test_no_claim_on_alpha_agrees_with_runs_that_ignore_it_or_seasons_that_differ():
    def figures(season):
        share = 0.6 if season == "summer" else 0.3
        return SimpleNamespace(**dict.fromkeys(sunward.Result.model_fields, share))

    lines = product(SCENARIOS, SEASONS, STRATEGIES)
    flat = Grid({names: dict.fromkeys((0, 0.5, 1), figures(names[1])) for names in lines})
    mixes = Chart("", "", "", [], {"bestwind30, A": [0.1] * 10})
    agreeing = [claim.claim for claim in repgbr_claims(flat, mixes) if claim.agrees]
    assert agreeing == ["Best brown energy savings"]  # summer's 60%
