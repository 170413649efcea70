"""The table and the report of a comparison."""

import math
from collections.abc import Collection, Sequence

from common.notes import doubts_among
from emulation.reports.document import Chart, Part, Report, Table
from emulation.reports.figures import (
    LABELS,
    LINK_HEADLINE,
    applicable,
    has_matrix,
    has_pools,
    label,
    losses_first,
    metric_chart,
    shown,
)
from emulation.reports.intervals import plus_or_minus
from emulation.reports.measures import BROWN, BY_OBJECTIVE
from emulation.reports.plots import comparison_chart, hourly_chart
from emulation.reports.runs import FINDING, inputs_part
from emulation.reports.steps import timing_sentences
from emulation.reports.verdict import verdict
from emulation.results.comparison import Comparison
from emulation.results.result import Result

_OF_THE_BOUND = "brown_energy_savings", "brown_kwh"
_OF_CONTENT = (
    "energy_kwh",
    "mean_round_trip_ms",
    "p95_round_trip_ms",
    "mean_stretch",
    "max_extra_hops",
    "hit_rate",
    "power_transitions",
)


def comparison_table(comparison: Comparison) -> Table:
    """Each step's service and amount by the objective, in as few columns as fit a terminal."""
    results = comparison.steps.values()
    measure = BY_OBJECTIVE[comparison.objective]
    with_matrix = any(map(has_matrix, results))
    keys = [measure.key]
    if not comparison.samples:  # The bound is of brown energy, and intervals take this room.
        keys.append("brown_energy_savings" if measure == BROWN or with_matrix else BROWN.key)
    if any(result.requests for result in results):
        keys.append("mean_round_trip_ms")
    if any(map(has_pools, results)):
        keys.append("overloaded_share")
    if with_matrix:
        keys += LINK_HEADLINE[1:]
    columns = list(losses_first(_known(keys, results), results))
    if "hours_over_limits" in set(columns) - set(keys) and all(map(_only_overloaded, results)):
        columns.remove("hours_over_limits")
    table = _table(comparison, columns)
    if not comparison.saved_against:
        return table
    saved = [_saved(comparison, name) for name in comparison.steps]
    rows = [[*row, cell] for row, cell in zip(table.rows, [*saved, ""], strict=False)]
    return Table([*table.headings, "As set saves"], rows)


def table_footnotes(comparison: Comparison) -> list[str]:
    keys = sorted({key for keys in comparison.broken_limits.values() for key in keys})
    marked = [f"* This row breaks {' or '.join(f'`{key}`' for key in keys)}."] if keys else []
    return [*marked, *timing_sentences(comparison.steps.values())]


def _known(keys: Sequence[str], results: Collection[Result]) -> list[str]:
    """The figures that some result has. One that was stored long ago lacks the newer ones."""
    return [key for key in keys if any(getattr(result, key) is not None for result in results)]


def _only_overloaded(result: Result) -> bool:
    """Whether the hours with a pool overloaded are all the hours that broke a limit.

    Overloads of some minutes may be spread over more hours than their share shows. So without
    hourly figures, the answer is yes only if they would fill that many hours.
    """
    if result.hourly:
        return all(hour.overloaded_share for hour in result.hourly if hour.hours_over_limits)
    return result.hours_over_limits <= math.ceil(
        round((result.overloaded_share or 0) * result.hours, 6)
    )


def _saved(comparison: Comparison, step: str) -> str:
    """What the scenario as set saves against a step. Nothing can be a share of an amount of 0."""
    saved = comparison.saved_against.get(step)
    amount = BY_OBJECTIVE[comparison.objective].of(comparison.steps[step])
    return plus_or_minus(saved, "{:z.1%}") if saved and amount else ""


def _table(comparison: Comparison, keys: Sequence[str]) -> Table:
    rows: list[list[object]] = [
        [_marked(comparison, name), *(shown(result, key) for key in keys)]
        for name, result in comparison.steps.items()
    ]
    if bound := comparison.bound:
        known = {key: LABELS[key][1].format(getattr(bound, key)) for key in _OF_THE_BOUND}
        rows.append(["bound", *map(known.get, keys)])
    return Table(["Policy", *map(label, keys)], rows)


def _marked(comparison: Comparison, step: str) -> str:
    rival = comparison.weather_adds.against if comparison.weather_adds else None
    role = {rival: " (rival)", comparison.yours: " (as set)"}.get(step, "")
    return step + role + (" *" if step in comparison.broken_limits else "")


def comparison_report(comparison: Comparison) -> Report:
    names, results = list(comparison.steps), list(comparison.steps.values())
    others = LINK_HEADLINE[1:] if any(map(has_matrix, results)) else _OF_CONTENT
    keys = _known(applicable(others, results), results)
    charts = [metric_chart(key, "", names, {"": results}, bars=True) for key in keys]
    tables = [
        comparison_table(comparison),
        _table(comparison, losses_first([*_OF_THE_BOUND, *keys], results)),
    ]
    yours = comparison.steps.get(comparison.yours or "")
    if yours:
        inputs = inputs_part(yours)
    else:
        inputs = inputs_part(results[0], without=["routing.policy", "sleep.policy"])
    notes = (yours or results[0]).notes
    doubts = doubts_among(notes)
    text = [*(note for note in notes if note not in doubts), *table_footnotes(comparison)]
    return Report(
        "Sunward comparison",
        [
            Part(FINDING, [*doubts, *verdict(comparison)], charts=_lead_charts(comparison)),
            Part("From all on to the bound", text, tables, charts),
            inputs,
        ],
    )


def _lead_charts(comparison: Comparison) -> list[Chart]:
    """The objective's measure by step, and by window or by hour."""
    if comparison.samples:
        return [comparison_chart(comparison, x, None) for x in (None, "start")]
    steps, measure = comparison.steps, BY_OBJECTIVE[comparison.objective]
    amounts = {name: measure.of(result) for name, result in steps.items()}
    if comparison.bound and measure == BROWN:
        amounts["bound"] = comparison.bound.brown_kwh
    title = f"{measure.title} of each step"
    charts = [Chart(title, "", label(measure.key), list(amounts), {"": [*amounts.values()]}, "bar")]
    gain = comparison.weather_adds
    if gain and comparison.yours:  # Only two lines are drawn, since more could not be told apart.
        steps = {name: steps[name] for name in (gain.against, comparison.yours)}
    if all(result.hourly for result in steps.values()):
        charts.append(hourly_chart(steps, measure.key))
    return charts
