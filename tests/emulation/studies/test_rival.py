"""Which plan a comparison is held against, and in which measure."""

import json

import pytest
from rich.console import Console

import sunward
from emulation.reports.comparisons import comparison_report, comparison_table, table_footnotes
from emulation.reports.subjects import chart_of
from emulation.reports.verdict import verdict
from emulation.results.samples import Samples, together
from sunward import output
from sunward.studies import print_study
from tests.release import FOLDER
from tests.support.made_up import AS_SET, EVEN, TIMETABLE, compared, made_up

BUDGET, RISK = "serving.mean_round_trip_ms", "serving.overload_risk"
CARBON = {"planning.objective": "carbon"}
FIGURES = {
    AS_SET: {"brown_kwh": 50, "co2_kg": 36, "cost": 9, "energy_kwh": 440},
    EVEN: {"brown_kwh": 100, "cost": 10},
    TIMETABLE: {"co2_kg": 40, "energy_kwh": 400},
}


@pytest.mark.parametrize(
    ("objective", "rival", "saved", "brown_saved", "heading"),
    [
        ("brown", EVEN, 0.5, 0.5, "Brown kWh"),
        ("carbon", TIMETABLE, 0.1, 0.75, "CO2 kg"),
        ("cost", EVEN, 0.1, 0.5, "Cost"),
        ("energy", TIMETABLE, -0.1, 0.75, "Total kWh"),
    ],
)
def test_the_objective_gives_the_rival_and_the_measure(
    objective, rival, saved, brown_saved, heading
):
    found = compared(FIGURES, {"planning.objective": objective})
    gain, [window] = found.weather_adds, found.windows
    assert (gain.against, gain.objective) == (rival, objective)
    for share in gain.saved, gain.saved_spread.mean, window.saved, found.saved_against[rival].mean:
        assert share == pytest.approx(saved)
    for share in gain.brown_saved, gain.spread.mean, window.brown_saved, found.against[rival].mean:
        assert share == pytest.approx(brown_saved)
    for y, share in (None, saved), ("saved", saved), ("brown_saved", brown_saved):
        assert chart_of(found, None, y).series[""][-1] == pytest.approx(share)
    assert comparison_table(found).headings[1] == heading
    assert comparison_report(found).charts[0].y_label == heading


def test_a_plan_that_breaks_a_limit_is_passed_over_and_marked():
    found = compared(FIGURES | {EVEN: {"brown_kwh": 90, "mean_round_trip_ms": 6}}, {BUDGET: 4.6})
    assert (found.weather_adds.against, found.broken_limits) == ("weather-blind", {EVEN: [BUDGET]})
    names = [row[0] for row in comparison_table(found).rows]
    assert [name for name in names if name[-1] in "*)"] == [
        "weather-blind (rival)",
        f"{EVEN} *",
        f"{AS_SET} (as set)",
    ]
    assert table_footnotes(found) == [f"* This row breaks `{BUDGET}`."]
    assert f"{EVEN} (breaks a limit)" in chart_of(found, None, None).x


def test_the_rival_is_chosen_on_all_windows_together():
    figures = {
        AS_SET: {"co2_kg": [10, 40]},
        TIMETABLE: {"co2_kg": [20, 50], "overloaded_share": [0.08, 0]},
        EVEN: {"co2_kg": [5, 70]},
    }
    found = compared(figures, CARBON | {RISK: 0.05}, windows=2)
    assert (found.weather_adds.against, found.broken_limits) == (TIMETABLE, {})
    assert [window.saved for window in found.windows] == pytest.approx([0.5, 0.2])
    by_window = chart_of(found, "start", None)
    assert by_window.series[AS_SET] == pytest.approx([0.5, 0.2])
    assert by_window.y_label == f"CO2 saved against {TIMETABLE}"


@pytest.mark.parametrize(
    ("theirs", "saved", "by_window"),
    [
        ([-10, -10], 0.3, [0.2, 0.4]),
        ([-10, 30], 2.3, [0.2, 44 / 30]),
        ([-30, 10], 0.3, [-0.6, 2.4]),
        ([-10, 0], 1.6, [0.2, 0]),
    ],
)
def test_a_lower_cost_is_a_saving_also_below_zero(theirs, saved, by_window):
    ours, other = (Samples.of([made_up(cost=n) for n in costs]) for costs in ([-12, -14], theirs))
    found = ours.saved(other, "cost")
    assert found.low <= found.mean == pytest.approx(saved)
    assert ours.saved_by_window(other, "cost") == pytest.approx(by_window)
    shares = [share for share, cost in zip(by_window, theirs, strict=True) if cost]
    assert (found.least, found.most) == pytest.approx((min(shares), max(shares)))


def test_costs_that_add_up_to_zero_have_no_share():
    ours, other = (Samples.of([made_up(cost=n) for n in costs]) for costs in ([1, 2], [-5, 5]))
    assert ours.saved(other, "cost").mean == 0


def test_windows_add_their_costs_and_weigh_their_service():
    runs = [
        made_up(cost=3.5, overloaded_share=0.1, p95_round_trip_ms=10.0, requests=100),
        made_up(cost=-1.0, overloaded_share=0.3, p95_round_trip_ms=20.0, requests=300),
    ]
    whole = together(runs, Samples.of(runs))
    figures = whole.cost, whole.overloaded_share, whole.p95_round_trip_ms
    assert figures == pytest.approx((2.5, 0.2, 17.5))
    name, site = max(runs[0].sites.items(), key=lambda each: each[1].cost)
    assert whole.sites[name].cost == pytest.approx(2 * site.cost) != 0
    runs[1].sites = runs[1].sites | {name: site.model_copy(update={"cost": None})}
    assert together(runs, Samples.of(runs)).sites[name].cost is None


@pytest.mark.parametrize("windows", [None, 2])
def test_the_table_fits_a_terminal_of_100_columns(windows, monkeypatch):
    large = {"brown_kwh": 219_300.0, "overloaded_share": 0.2, "hours_over_limits": 20}
    found = compared({AS_SET: large}, CARBON | {RISK: 0.01}, windows)
    console = Console(width=100, force_terminal=True, record=True)
    monkeypatch.setattr(output, "out", console)
    print_study(found)
    [row] = [line for line in console.export_text().splitlines() if "(as set)" in line]
    assert row.startswith(f"{AS_SET} (as set) *")
    assert row.split()[-2:] == ["4.0", "20.00%"]


def test_a_comparison_from_before_objectives_is_in_brown_energy():
    text = (FOLDER / "b1f4fe7" / "comparison.json").read_text()
    old = sunward.Comparison.model_validate_json(text)
    gain = old.weather_adds
    assert (gain.objective, gain.saved, old.saved_against) == (
        "brown",
        gain.brown_saved,
        old.against,
    )
    assert "uses as much brown energy as its rival" in " ".join(verdict(old))
    with pytest.raises(ValueError, match="one of brown, carbon"):
        sunward.Comparison.model_validate(json.loads(text) | {"objective": "speed"})


def test_a_saved_comparison_keeps_its_measure():
    found = compared(FIGURES, CARBON)
    again = sunward.Comparison.model_validate_json(found.model_dump_json())
    assert again.weather_adds == found.weather_adds
    assert again.saved_against == found.saved_against != found.against
