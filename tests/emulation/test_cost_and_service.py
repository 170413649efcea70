"""Where a run's cost, its slow requests and its overloaded hours are shown."""

import pytest

import sunward
from emulation.reports.figures import csv_rows
from emulation.reports.runs import run_report, totals_table
from emulation.reports.sites import site_rows, sites_table
from tests.support.made_up import SHORT, made_up, real_result

P95, OVERLOADED = "95th percentile modelled round trip, ms", "Time with a pool overloaded"


@pytest.mark.parametrize(
    ("changes", "in_terminal"),
    [({}, False), ({"price.per_kwh": 0.3}, True), ({"planning.objective": "cost"}, True)],
)
def test_the_terminal_shows_a_cost_that_was_asked_for_and_a_report_any(changes, in_terminal):
    result = made_up(sunward.load_scenario("cdn", SHORT | changes))
    assert ("Cost" in dict(totals_table(result).rows)) == in_terminal
    assert ("Cost" in sites_table(result).headings) == in_terminal
    parts = {part.title: part for part in run_report(result).parts}
    assert dict(parts["Totals"].tables[0].rows)["Cost"] == "20.00"
    assert bool(parts["Totals"].text) == ("price.per_kwh" not in changes)
    [sites] = parts["Sites"].tables
    costs = [float(row[sites.headings.index("Cost")]) for row in sites.rows]
    assert sum(costs) == pytest.approx(real_result().cost, abs=0.005 * len(costs))


def test_overloaded_hours_are_shown_only_with_pools():
    with_pools, without = (
        dict(totals_table(result).rows)
        for result in (made_up(), sunward.simulate("default", {"weather.hours": 1}))
    )
    assert (with_pools[OVERLOADED], with_pools[P95]) == ("0.00%", "9.0")
    assert (OVERLOADED in without, P95 in without) == (False, True)


def test_a_csv_has_them_all():
    result = real_result()
    [row] = csv_rows(result, hourly=False)
    assert (row["overloaded_share"], row["p95_round_trip_ms"] > 0) == (0, True)
    assert sum(site["cost"] for site in site_rows(result)) == pytest.approx(row["cost"]) != 0
