"""Comparisons and sweeps in steps of minutes."""

import pytest

import sunward
from controller.accounts.figures import Hour
from emulation.reports.comparisons import comparison_table, table_footnotes
from emulation.reports.subjects import chart_of
from emulation.reports.sweeps import sweep_findings
from emulation.reports.verdict import verdict
from tests.support.made_up import AS_SET, compared, real_result, swept
from tests.support.minutes import small

STEP, INTERVAL = "weather.step_minutes", "planning.interval_minutes"


def test_each_point_of_a_sweep_is_the_run_with_its_step_and_interval(tmp_path):
    scenario = sunward.load_scenario("default", small(tmp_path, {"weather.hours": 2}))
    found = sunward.sweep(scenario, {STEP: [20, 60], INTERVAL: [60, 120]}, jobs=1)
    alone = [sunward.simulate(scenario, point.values).brown_kwh for point in found.points]
    assert [point.result.brown_kwh for point in found.points] == alone
    assert len(set(alone)) == 4
    assert {point.result.hours for point in found.points} == {2}
    assert chart_of(found, INTERVAL, None).x == [60, 120]


def test_a_sweep_refuses_an_interval_that_does_not_fit_one_of_its_steps():
    with pytest.raises(sunward.InputError, match=f"multiple of {STEP}, which is 60"):
        sunward.sweep("default", {STEP: [5, 60], INTERVAL: [15]}, jobs=1)


def test_a_sweep_names_the_step_only_if_its_points_share_it():
    shared = swept(lambda plan: {}, {"routing.alpha": [0, 1]}, {STEP: 5})
    assert sweep_findings(shared) == [
        "A step of the accounts lasts 5 minutes, and a plan 5 minutes."
    ]
    assert sweep_findings(swept(lambda plan: {}, {STEP: [5, 15]})) == []


def test_a_comparison_gives_the_bounds_note_once_and_speaks_of_steps(tmp_path):
    changes = small(tmp_path, {"weather.hours": 1, STEP: 15})
    found = sunward.compare("default", changes, rows="even")
    text = " ".join([*table_footnotes(found), *verdict(found)])
    assert (found.bound, text.count("No bound is solved for steps of minutes")) == (None, 1)
    assert all(words in text for words in ("lasts 15 minutes", "% of the steps", "each interval's"))


def test_dated_windows_and_repeats_keep_the_step_and_count_hours():
    dated = {
        "weather.year": 2024,
        "weather.time_zone": "America/Chicago",
        "weather.warmup_hours": 1,
    }
    changes = dated | {"weather.hours": 1, STEP: 30}
    found = sunward.compare("default", changes, windows=2, repeat=2, rows="as-set", jobs=1)
    [result], [samples] = found.steps.values(), found.samples.values()
    alone = sunward.simulate("default", changes | {"weather.start": samples.starts[1]})
    assert samples.runs[2].brown_kwh == alone.brown_kwh
    assert (result.hours, result.requests) == (2, 2 * alone.requests)
    assert "the same 2 windows of 1 hour," in " ".join(verdict(found))


@pytest.mark.parametrize(("shares", "is_shown"), [([1 / 12, 1 / 12], False), ([2 / 12, 0], True)])
def test_hours_over_limits_are_shown_only_if_some_had_no_overload(shares, is_shown):
    figures = real_result().model_dump() | {"hours_over_limits": 1, "hour": 0, "time": ""}
    hourly = tuple(Hour(**figures | {"overloaded_share": share}) for share in shares)
    run = {"hours": 2, "hours_over_limits": 2, "overloaded_share": 1 / 12, "hourly": hourly}
    table = comparison_table(compared({AS_SET: run}, {STEP: 5}))
    assert ("Hours over limits" in table.headings) == is_shown
