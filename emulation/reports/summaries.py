"""The summaries that the API's results show themselves as. Importing this puts them to use."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from common.errors import count, some
from common.notes import doubts_first
from common.shown import summary_of
from common.summary import Summary
from controller.accounts.figures import Figures, Hour
from controller.scenario.model import Scenario
from emulation.reports import check as checks
from emulation.reports.comparisons import comparison_table, table_footnotes
from emulation.reports.document import Report, claims_table
from emulation.reports.figures import (
    has_pools,
    headline,
    label,
    losses_first,
    shown,
    shows_cost,
    spelled,
)
from emulation.reports.measures import BROWN
from emulation.reports.runs import bound_rows, network_size
from emulation.reports.steps import timing_sentences
from emulation.reports.sweeps import (
    point_name,
    sweep_findings,
    sweep_notes,
    sweep_table,
    sweep_trouble,
)
from emulation.reports.verdict import verdict
from emulation.results.check import Check
from emulation.results.comparison import Comparison
from emulation.results.result import Result
from emulation.results.samples import Run
from emulation.results.sweep import Point, Sweep

_FIGURE_HEADINGS = "Figure", "Value", "Field"
_AMOUNTS = "brown_kwh", "green_kwh", "co2_kg"
_IN_FULL = "sunward.to_frame() has every figure, and sunward.write_report() writes a page."


@summary_of.register
def _of_result(result: Result) -> Summary:
    keys = [*headline(result), *_AMOUNTS]
    if shows_cost(result):
        keys.append("cost")
    if result.requests:
        keys += ["requests", "mean_round_trip_ms"]
    if result.median_latency_ms is not None:
        keys.append("median_latency_ms")
    if has_pools(result):
        keys += ["machines_powered", "overloaded_share"]
    keys += [key for key in ("links_failed", "routers_failed") if getattr(result, key)]
    rows = [*_figure_rows(result, keys), *([*row, "bound"] for row in bound_rows(result))]
    kind = "Partial result" if result.live and result.live.partial else "Result"
    title = f"{kind} of {count(result.hours, 'hour')}, {network_size(result)}: {_gist(result)}"
    notes = doubts_first([*result.losses(), *timing_sentences([result]), *result.notes])
    kept = [name for name in ("hourly", "steps", "sites", "site_hours") if getattr(result, name)]
    rest = f"More is in {', '.join(f'.{name}' for name in [*kept, 'notes'])} and .scenario."
    return Summary(title, _FIGURE_HEADINGS, rows, notes, f"{rest} {_IN_FULL}")


@summary_of.register
def _of_hour(hour: Hour) -> Summary:
    return _of_figures(f"Hour {hour.hour}, {hour.time}", hour)


@summary_of.register
def _of_run(run: Run) -> Summary:
    return _of_figures(f"Run from {run.start}, repeat {run.repeat}", run)


@summary_of.register
def _of_point(point: Point) -> Summary:
    whole = _of_result(point.result)
    title = f"Point {point_name(point)}: {_gist(point.result)}"
    rest = "The fields are those of .result, and .values has the swept keys."
    return Summary(title, whole.headings, whole.rows, whole.notes, rest)


@summary_of.register
def _of_sweep(sweep: Sweep) -> Summary:
    table = sweep_table(sweep)
    return Summary(
        f"Sweep of {count(len(sweep.points), 'point')} over {some(list(sweep.over)) or 'no key'}",
        table.headings,
        table.rows,
        doubts_first([*sweep_trouble(sweep), *sweep_findings(sweep), *sweep_notes(sweep)]),
        f"Each of .points has its .values and its .result, with its notes. {_IN_FULL}",
    )


@summary_of.register
def _of_comparison(comparison: Comparison) -> Summary:
    table = comparison_table(comparison)
    yours = comparison.steps.get(comparison.yours or "")
    return Summary(
        f"Comparison of {count(len(comparison.steps), 'step')}",
        table.headings,
        table.rows,
        doubts_first(
            [*table_footnotes(comparison), *verdict(comparison), *(yours.notes if yours else ())]
        ),
        f"More is in .weather_adds and .notes, and .steps has each row's result. {_IN_FULL}",
    )


@summary_of.register
def _of_check(check: Check) -> Summary:
    table = checks.power_table(check)
    rest = "More is in .notes, and in .sites[NAME].given, with where each value came from."
    title = f"Check of {checks.summary(check)}"
    return Summary(title, table.headings, table.rows, check.notes, rest)


@summary_of.register
def _of_scenario(scenario: Scenario) -> Summary:
    defaults = dict(_dotted(Scenario().model_dump()))
    rows = [
        [key, spelled(value)]
        for key, value in _dotted(scenario.model_dump(exclude={"set_keys"}))
        if value != defaults.get(key)
    ]
    title = (
        f"Scenario of {count(scenario.weather.hours, 'hour')} on {scenario.network.topology}, "
        f"with {count(len(rows), 'key')} changed from the defaults"
    )
    rest = "Each key is an attribute, such as .routing.alpha, and .model_dump() has them all."
    return Summary(title, ["Key", "Value"], rows, rest=rest)


@summary_of.register
def _of_report(report: Report) -> Summary:
    title = f"Report: {report.title}"
    rest = "More is in .claims and .parts, and sunward.write_report() writes it all as a page."
    if not report.claims:
        return Summary(title, ["Part"], [[part.title] for part in report.parts], rest=rest)
    table = claims_table(report.claims, explained=False)
    return Summary(title, table.headings, table.rows, [str(report.tally)], rest)


def _of_figures(name: str, figures: Figures) -> Summary:
    rows = _figure_rows(figures, ["brown_energy_savings", *_AMOUNTS, "requests", "hit_rate"])
    rest = "Each figure is an attribute, and .model_dump() has them all."
    return Summary(f"{name}: {_gist(figures)}", _FIGURE_HEADINGS, rows, figures.losses(), rest)


def _figure_rows(figures: Figures, keys: Iterable[str]) -> list[Sequence[str]]:
    return [[label(key), shown(figures, key), key] for key in losses_first(keys, [figures])]


def _gist(figures: Figures) -> str:
    """The words that stand for some figures in a list. A saving never shows without its losses."""
    saving = f"{BROWN.amount(figures)} brown, {shown(figures, 'brown_energy_savings')} saved"
    return ". ".join([saving, *(loss.rstrip(".") for loss in figures.losses())])


def _dotted(tables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in tables.items():
        if isinstance(value, dict):
            yield from _dotted(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
