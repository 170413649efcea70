"""The measure that a sweep is shown in, and its curves."""

import pytest

from emulation.reports.subjects import chart_of, report_of
from emulation.reports.sweeps import sweep_findings, sweep_table
from tests.support.made_up import swept

BUDGET = "serving.mean_round_trip_ms"


def opposed(plan):
    """The point with the least brown energy has the most CO2."""
    return {"brown_kwh": 100 + 100 * plan.routing.alpha, "co2_kg": 50 - 10 * plan.routing.alpha}


def test_a_sweep_follows_the_objective_that_its_points_share():
    found = swept(opposed, {"routing.alpha": [0, 1]}, {"planning.objective": "carbon"}, windows=2)
    assert sweep_table(found).headings[1] == "CO2 kg"
    assert chart_of(found, None, None).series == {"": [50, 40]}
    assert chart_of(found, None, "saved").series[""] == pytest.approx([0, 0.2])
    best = "The least CO2 is at routing.alpha = 1. That point emits 20.0% less CO2 than the next"
    assert sweep_findings(found)[1].startswith(best)
    assert "the CO2 runs from 80.0 kg (routing.alpha = 1)" in report_of(found).parts[0].text[0]


def test_points_with_different_objectives_are_shown_in_brown_energy():
    found = swept(opposed, {"planning.objective": ["carbon", "cost"]})
    assert chart_of(found, None, None).y_label == "Brown kWh"
    assert "CO2 kg" not in sweep_table(found).headings


@pytest.mark.parametrize("budgets", [[3, 3.5, 4, 4.6, 5.5, 7], [7, "none", 3], [3, 7]])
def test_a_budget_by_the_weather_draws_two_curves(budgets):
    def figures(plan):
        budget = plan.serving.mean_round_trip_ms
        ms = 9 if budget == "none" else budget
        brown = 300 - ms * (10 if plan.planning.weather == "known" else 2)
        return {"mean_round_trip_ms": ms, "brown_kwh": [brown - 5, brown + 5], "hours": 168}

    over = {"planning.weather": ["known", "usual"], BUDGET: budgets}
    for keys in over, dict(reversed(over.items())):
        chart = chart_of(swept(figures, keys, windows=2), "mean_round_trip_ms", None)
        in_order = sorted(9 if budget == "none" else budget for budget in budgets)
        assert (chart.kind, chart.y_label) == ("line", "Brown kWh per week")
        assert chart.x == pytest.approx(in_order * 2)
        # A gap between two points of one series would break its line.
        gap = [None] * len(budgets)
        assert chart.series == {
            "follow, knowing the weather": [300 - 10 * ms for ms in in_order] + gap,
            "timetable, knowing only the usual weather": gap + [300 - 2 * ms for ms in in_order],
        }
        assert all(sum(map(bool, bars)) == len(budgets) for bars in chart.intervals.values())


def test_a_few_points_of_one_key_keep_their_names():
    chart = chart_of(swept(opposed, {"routing.alpha": [0, 1]}), "co2_kg", None)
    assert (chart.kind, list(chart.series)) == ("dots", ["alpha 0", "alpha 1"])
