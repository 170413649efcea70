"""A run's steps in frames, saved results, reports and schedules."""

import csv

import pytest

import sunward
from emulation.reports.runs import run_report, totals_table
from emulation.reports.side_by_side import side_by_side_report, side_by_side_table
from emulation.reports.steps import fits_a_chart, steps_table
from tests.support.made_up import made_up

TWO_HOURS = {"weather.hours": 2, "sleep.policy": "unused"}
QUARTERS = TWO_HOURS | {"weather.step_minutes": 15, "planning.interval_minutes": 30}


@pytest.fixture(scope="module")
def quarters():
    return sunward.simulate("cdn", QUARTERS, steps=True)


@pytest.fixture(scope="module")
def hourly():
    return sunward.simulate("cdn", TWO_HOURS)


def test_a_frame_has_a_row_for_each_step(quarters, hourly):
    pytest.importorskip("pandas")
    frame = sunward.to_frame(quarters, by="step")
    assert frame.time.tolist()[3:5] == ["04-06T00:45", "04-06T01:00"]
    assert (len(frame), frame.brown_kwh.sum()) == (8, pytest.approx(quarters.brown_kwh))
    assert len(sunward.to_frame(quarters)) == 2
    with pytest.raises(sunward.InputError, match="steps=True"):
        sunward.to_frame(hourly, by="step")


def test_a_saved_run_opens_as_a_run_with_or_without_steps(quarters, hourly, tmp_path):
    for result in (quarters, hourly):
        (tmp_path / "run.json").write_text(result.model_dump_json())
        assert sunward.load_result(tmp_path / "run.json") == result


def test_a_summary_names_the_step_and_the_interval_unless_both_are_an_hour(quarters, hourly):
    slow = made_up(sunward.load_scenario("cdn", {"planning.interval_minutes": 120}))
    rows = [dict(totals_table(result).rows) for result in (quarters, slow, hourly)]
    assert [(row.get("Minutes in a step"), row.get("Minutes between plans")) for row in rows] == [
        ("15", "30"),
        ("60", "120"),
        (None, None),
    ]
    assert "lasts 15 minutes, and a plan 30 minutes." in run_report(quarters).parts[0].text[0]
    assert ["Minutes in a step", "15", "60"] in side_by_side_table(
        {"a": quarters, "b": hourly}
    ).rows


def test_the_table_of_steps_leaves_out_what_the_run_lacks(quarters):
    plain = steps_table(sunward.simulate("default", {"weather.hours": 1}, steps=True))
    assert set(steps_table(quarters).headings) - set(plain.headings) == {
        "Charge kWh",
        "Machines powered",
        "Starts",
        "Pools overloaded",
    }


def test_a_report_charts_power_by_step_in_kilowatts(quarters):
    chart = run_report(quarters).parts[0].charts[0]
    assert (chart.y_label, chart.x[:3]) == ("kW", [0, 0.25, 0.5])
    assert sum(chart.series["brown"][:4]) / 4 == pytest.approx(quarters.hourly[0].brown_kwh)


def test_side_by_side_a_longer_step_holds_and_a_shorter_run_ends(quarters, hourly):
    first_hour = hourly.model_copy(update={"hours": 1, "hourly": hourly.hourly[:1]})
    chart = side_by_side_report({"a": quarters, "b": first_hour}, []).parts[0].charts[0]
    assert chart.series["a"] == pytest.approx([4 * step.brown_kwh for step in quarters.steps])
    assert chart.series["b"] == pytest.approx([hourly.hourly[0].brown_kwh] * 4 + [None] * 4)


@pytest.mark.parametrize(
    ("update", "why"), [({"steps": []}, "`steps=True`"), ({"hours": 8760}, "only 10,080 steps")]
)
def test_a_report_says_why_it_charts_hours_in_place_of_steps(quarters, update, why):
    result = quarters.model_copy(update=update)
    for report in (run_report(result), side_by_side_report({"a": result}, [])):
        assert list(report.parts[0].charts[0].x) == [0, 1]
        assert why in report.parts[0].text[-1]


def test_a_week_of_single_minutes_is_the_most_that_is_charted():
    runs = [(168, 1), (169, 1), (840, 5), (841, 5), (1, 60)]
    assert [fits_a_chart(*run) for run in runs] == [True, False, True, False, False]


def test_a_run_that_ends_inside_an_hour_is_shown_with_its_fraction(quarters):
    partial = quarters.model_copy(update={"hours": 13 / 12})
    assert ["Hours", "1.08333", "2"] in side_by_side_table({"a": partial, "b": quarters}).rows


def test_a_schedule_has_each_epochs_minute_last(tmp_path):
    changes = {"weather.hours": 2, "weather.step_minutes": 5, "planning.interval_minutes": 45}
    result = sunward.simulate("default", changes, schedule=tmp_path / "plan.csv")
    headings, *rows = csv.reader((tmp_path / "plan.csv").read_text().splitlines())
    assert headings[-3:] == ["time", "failed", "minute"]
    assert [(row[0], row[-1], row[-3]) for row in rows[:: result.links]] == [
        ("0", "0", "04-06T00:00"),
        ("0", "45", "04-06T00:45"),
        ("1", "0", "04-06T01:00"),
        ("1", "30", "04-06T01:30"),
    ]
