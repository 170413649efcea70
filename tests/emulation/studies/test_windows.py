"""Studies over windows and seeds, and what can be made of them."""

import itertools
import re
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import sunward
from emulation.reports.subjects import chart_of
from emulation.studies.sampling import window_starts
from tests.support.reports import page_of
from tests.support.tools import ROOT, SUNWARD, eventually, sets, sunward_json
from tests.support.tools import sunward as command

pytestmark = pytest.mark.slow

SMALL = {"weather.hours": 6, "sleep.policy": "unused", "weather.warmup_hours": 6}
OVER = {"supply.capacity": [1, 2], "serving.policy": ["nearest", "even"]}
PLUG_IN = ["--plugin", ROOT / "examples" / "greenest.py", "--set", "serving.policy=greenest"]


@pytest.fixture(scope="module")
def compared():
    return sunward.compare("cdn", SMALL, windows=3, repeat=2, jobs=1)


@pytest.fixture(scope="module")
def swept():
    return sunward.sweep(sunward.load_scenario("cdn", SMALL), OVER, windows=3, jobs=1)


@given(st.integers(1, 400), st.data())
def test_windows_lie_apart_and_evenly_in_the_year(windows, data):
    hours = data.draw(st.integers(1, 8760 // windows))
    starts = window_starts(windows, hours)
    assert (len(starts), starts[0] >= 0, starts[-1] + hours <= 8760) == (windows, True, True)
    assert all(later - start >= hours for start, later in itertools.pairwise(starts))
    for number, start in enumerate(starts):
        assert abs(start + hours / 2 - (number + 0.5) * 8760 / windows) <= 25


def test_short_windows_see_every_part_of_the_day_and_weeks_begin_at_midnight():
    assert {start % 24 // 6 for start in window_starts(12, 8)} == {0, 1, 2, 3}
    assert {start % 24 for start in window_starts(52, 168)} == {0}


def test_more_windows_than_fit_are_refused_with_a_length_that_does():
    with pytest.raises(sunward.InputError, match=r"60 of 168 hours.*weather.hours=146"):
        sunward.compare("cdn", windows=60)


def test_a_warm_window_has_the_energy_of_those_hours_in_a_longer_run():
    plain = {"sleep.policy": "never", "caching.strategy": "none", "serving.policy": "nearest"}
    whole = sunward.simulate("cdn", plain | {"weather.start": "04-01T00:00", "weather.hours": 144})
    within = sum(hour.brown_kwh for hour in whole.hourly[120:])
    cold, warm = (
        sunward.simulate("cdn", plain | {"weather.hours": 24, "weather.warmup_hours": hours})
        for hours in (0, "auto")
    )
    assert warm.brown_kwh == pytest.approx(within, abs=0.5)
    assert cold.brown_kwh > within + 4
    assert (warm.hours, warm.requests) == (cold.hours, cold.requests)


def test_every_plan_has_the_same_windows_and_seeds(compared):
    starts = [window.start for window in compared.windows]
    for samples in compared.samples.values():
        assert [(run.start, run.repeat) for run in samples.runs] == [
            (start, repeat) for start in starts for repeat in (0, 1)
        ]
    scenario = sunward.load_scenario("cdn", SMALL)
    seeds = {key: scenario.value(key) + 1 for key in ("demand.seed", "supply.seed")}
    alone = sunward.simulate(scenario, {"weather.start": starts[2]} | seeds)
    assert compared.samples[compared.yours].runs[-1].brown_kwh == alone.brown_kwh


def test_the_gain_is_for_all_windows_together(compared):
    runs, gain = sunward.to_frame(compared, "run"), compared.weather_adds
    brown = runs.pivot_table("brown_kwh", "start", "step", "mean")
    assert gain.against == brown.filter(like="blind").sum().idxmin()
    ours, blind = brown[compared.yours], brown[gain.against]
    assert gain.brown_saved == pytest.approx(1 - ours.sum() / blind.sum())
    assert [each.brown_saved for each in compared.windows] == pytest.approx([*(1 - ours / blind)])
    assert gain.spread.low < gain.spread.mean == pytest.approx(gain.brown_saved)
    assert compared.steps[compared.yours].brown_kwh == pytest.approx(ours.sum())


def test_a_report_gives_the_method_and_says_when_a_difference_may_be_none(compared, tmp_path):
    for low, said in ((-0.01, True), (0.01, False)):
        shown = compared.model_copy(deep=True)
        shown.saved_against[shown.weather_adds.against].low = low
        page = page_of(shown, tmp_path)
        assert ("within its interval" in page) == said
        assert "3 windows of 6 hours" in page


def test_frames_have_a_row_for_each_hour_site_and_point(swept):
    result = sunward.simulate("cdn", SMALL)
    for by, rows in (("hour", 6), ("site", len(result.sites))):
        frame = sunward.to_frame(result, by)
        assert (len(frame), frame.brown_kwh.sum()) == (rows, pytest.approx(result.brown_kwh))
    points = sunward.to_frame(swept)
    assert points[list(OVER)].values.tolist() == [*map(list, itertools.product(*OVER.values()))]
    assert [*points.brown_kwh] == pytest.approx([*3 * points.brown_kwh_mean])
    assert (points.brown_kwh_low < points.brown_kwh_high).all()
    assert len(sunward.to_frame(swept, "site")) == 4 * len(result.sites)
    with pytest.raises(sunward.InputError, match="nothing by hour"):
        sunward.to_frame(swept, "hour")


def test_without_pandas_the_extra_is_named(swept, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(sunward.SunwardError, match=r"\[pandas\]"):
        sunward.to_frame(swept)


def test_a_plot_is_a_column_wide_with_embedded_truetype_fonts(compared, swept, tmp_path):
    for subject in (compared, swept):
        sunward.write_plot(subject, pdf := tmp_path / "figure.pdf")
        content = pdf.read_bytes()
        assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", content)[1]) == pytest.approx(
            240, 1e-2
        )
        assert (b"/FontFile2" in content, b"/Type3" in content) == (True, False)
    sunward.write_plot(swept, png := tmp_path / "figure.png")
    assert Image.open(png).width == 999


def test_the_user_chooses_each_axis(swept):
    chart = chart_of(swept, "serving.policy", "mean_round_trip_ms")
    point = swept.points[3].samples.estimates["mean_round_trip_ms"]
    assert (list(chart.x), "ms" in chart.y_label) == (["nearest", "even"], True)
    assert chart.series["capacity 2"][1] == point.mean
    assert chart.intervals["capacity 2"][1] == point.interval
    assert chart_of(swept, "mean_round_trip_ms", "brown_kwh").x[3] == point.mean
    with pytest.raises(sunward.InputError, match="Did you mean 'brown_kwh'"):
        chart_of(swept, None, "brown_kw")


def test_a_mistyped_axis_is_refused_before_any_run(tmp_path):
    words = ["compare", "cdn", "--windows=52", "--plot=a.pdf", "--y=brwn_kwh"]
    assert "brown_kwh" in command(*words, code=2, cwd=tmp_path).stderr
    assert not list(tmp_path.iterdir())


def test_report_takes_a_sweep_and_states_the_gain_between_two_runs(swept, tmp_path):
    (tmp_path / "sweep.json").write_text(swept.model_dump_json())
    said = " ".join(command("report", "sweep.json", "--plot=a.svg", cwd=tmp_path).stdout.split())
    assert ("±" in said, "The least brown energy is at" in said) == (True, True)
    assert "<svg" in (tmp_path / "a.svg").read_text()
    near, follow = (
        sunward.simulate("cdn", SMALL | {"serving.policy": name}) for name in ("nearest", "follow")
    )
    for name, result in (("near.json", near), ("follow.json", follow)):
        (tmp_path / name).write_text(result.model_dump_json())
    said = " ".join(command("report", "near.json", "follow.json", cwd=tmp_path).stdout.split())
    assert f"takes {1 - follow.brown_kwh / near.brown_kwh:.1%} less brown energy than near" in said


def test_a_killed_comparison_resumes_to_the_same_figures(tmp_path):
    words = ["compare", "cdn", *PLUG_IN, *sets(SMALL), "--windows=3", "--jobs=1"]

    def kept():
        return {path: path.stat().st_mtime_ns for path in tmp_path.glob("sunward-results/*.json")}

    with subprocess.Popen([*SUNWARD, *words], cwd=tmp_path, stderr=subprocess.DEVNULL) as first:
        eventually(lambda: len(kept()) >= 3, 120, 0.01)
        first.kill()
    finished = kept()
    resumed, fresh = (
        sunward_json(*words, *more, cwd=tmp_path) for more in ([], ["--results=other"])
    )
    assert finished.items() <= kept().items()
    assert resumed["reused"] == len(finished) < 3 * len(resumed["steps"])
    assert resumed | {"reused": 0} == fresh
    assert {"repgbr with unused and follow", resumed["weather_adds"]["against"]} <= set(
        resumed["against"]
    )
