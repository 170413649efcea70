"""Choosing the rows of a comparison."""

import pytest

import sunward
from emulation.reports.subjects import chart_of, report_of
from emulation.studies.compare import compare_in_turn
from emulation.studies.steps import steps_of
from tests.support.made_up import AS_SET, EVEN, SHORT, TIMETABLE, compared, made_up
from tests.support.networks import world_of
from tests.support.tools import sets, sunward_json
from tests.support.tools import sunward as command


@pytest.mark.parametrize(
    ("rows", "others"),
    [
        ("timetable", [TIMETABLE]),
        (["even, all-on", "even"], ["all on", EVEN]),
        ([TIMETABLE, "shortest"], ["shortest path with sleep", TIMETABLE]),
        (["blind"], ["weather-blind", "weather-blind, mean supply", EVEN, TIMETABLE]),
        (["as-set"], []),
        ([], []),
    ],
)
def test_rows_have_short_names_and_the_scenario_always_runs(rows, others):
    found = compared({}, rows=rows)
    assert list(found.steps) == [*others, AS_SET]
    assert len(found.steps) + len(found.left_out) == 9
    assert (found.weather_adds is not None) == any("blind" in name for name in others)
    assert chart_of(found, None, None).x[-1] == report_of(found).charts[0].x[-1] == AS_SET


def test_a_plan_with_two_names_is_found_by_either():
    world = world_of({"serving.policy": "even"}, "cdn")
    assert list(steps_of(world, "even")) == list(steps_of(world, "no-weather"))
    assert len(steps_of(world, "even")) == 2


def test_a_blind_scenario_is_not_its_own_rival_for_want_of_rows():
    assert compared({}, {"planning.weather": "usual"}, rows="all-on").weather_adds is None


def test_an_unknown_row_is_refused_before_any_run_with_those_that_the_scenario_has(tmp_path):
    said = command("compare", "isp", "--rows=even", "--windows=52", code=2, cwd=tmp_path).stderr
    assert "'even' is not a row of this scenario" in said
    assert "Choose from all-on, unused, greedy, consolidate, as-set." in said
    assert not list(tmp_path.iterdir())


def test_the_flag_may_be_repeated(tmp_path):
    words = "compare", *sets({"weather.hours": 1}), "--rows=all-on", "--rows=mean", "--no-bound"
    steps = sunward_json(*words, cwd=tmp_path)["steps"]
    assert list(steps) == ["all on", "rePGBR with sleep", "weather-blind, mean supply"]


def test_only_chosen_rows_run_live_and_blind_ones_never():
    live = []

    def run_live(scenario):
        live.append(scenario.serving.policy)
        return made_up(scenario, inputs=None)

    world = world_of(SHORT, "cdn")
    found = compare_in_turn(world, lambda _: made_up(), None, run_live, ["all-on", "timetable"])
    assert (live, found.weather_adds.against) == (["even", "follow"], TIMETABLE)


def test_the_bound_allows_for_the_sleep_of_rows_that_were_left_out():
    changes = {"weather.hours": 2, "sleep.policy": "never", "caching.strategy": "none"}
    changes["sites.Denver.machines"] = 31
    few, every = (sunward.compare("cdn", changes, rows=rows) for rows in ("as-set", None))
    assert few.bound.brown_kwh <= min(step.brown_kwh for step in every.steps.values())
    assert few.bound.brown_kwh == pytest.approx(every.bound.brown_kwh)
    assert any("from the rows that ran" in note for note in few.notes)
