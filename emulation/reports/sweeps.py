"""The report of a sweep."""

from collections import defaultdict
from collections.abc import Iterator

from common.errors import count, some
from common.notes import doubts_among
from emulation.reports.document import Part, Report, Table
from emulation.reports.figures import (
    headline,
    label,
    losses_first,
    shown,
    spelled,
)
from emulation.reports.intervals import method, spread_sentences, with_margin
from emulation.reports.measures import BROWN, Measure, shared_measure
from emulation.reports.plots import MOST_SERIES, sweep_chart
from emulation.reports.runs import FINDING, inputs_part
from emulation.reports.steps import timing_sentences
from emulation.results.sweep import Point, Sweep


def _measure(sweep: Sweep) -> Measure:
    return shared_measure(point.result for point in sweep.points)


def _sweep_keys(sweep: Sweep) -> tuple[str, ...]:
    first, measure = sweep.points[0].result, _measure(sweep)
    lead, *rest = headline(first)
    objective = [] if measure == BROWN else [measure.key]
    round_trip = ["mean_round_trip_ms"] if first.requests else []
    return *objective, lead, "brown_kwh", *round_trip, *rest


def sweep_table(sweep: Sweep) -> Table:
    keys = losses_first(_sweep_keys(sweep), [point.result for point in sweep.points])
    rows = [
        [*map(spelled, point.values.values()), *(_cell(point, key) for key in keys)]
        for point in sweep.points
    ]
    return Table([*sweep.over, *map(label, keys)], rows)


def _cell(point: Point, key: str) -> str:
    return with_margin(point.samples, key) if point.samples else shown(point.result, key)


def sweep_findings(sweep: Sweep) -> list[str]:
    """The step that the points share, and how sure the best is if each was run more than once."""
    measure = _measure(sweep)
    best, *others = sorted(sweep.points, key=lambda point: measure.of(point.result))
    found = timing_sentences([point.result for point in sweep.points])
    if best.samples is None:
        return found
    found.append(f"{method(best.samples, best.result)} The figures are means for one window.")
    if others and others[0].sampled.starts == best.samples.starts:
        second = others[0]
        saved = best.samples.saved(second.sampled, measure.key)
        spread = spread_sentences(saved, best.samples) if measure.of(second.result) else ""
        found.append(
            f"The least {measure.noun} is at {point_name(best)}. That point "
            f"{measure.compared(best.result, second.result)} the next, "
            f"{point_name(second)}.{spread}"
        )
    return found


def sweep_report(sweep: Sweep) -> Report:
    lines = 0
    if sweep.over:
        along = max(map(len, sweep.over.values()))
        lines = min(MOST_SERIES * 6, len(sweep.points) // along)
    charts = [
        sweep_chart(sweep, None, key, slice(first, first + MOST_SERIES))
        for first in range(0, lines, MOST_SERIES)
        for key in _sweep_keys(sweep)
    ]
    varied = list(sweep.over)
    if sweep.points[0].samples:
        varied.append("weather.start")
    notes = sweep_notes(sweep)
    doubts = doubts_among(notes)
    parts = [
        Part(
            FINDING,
            [*doubts, *sweep_trouble(sweep), _sweep_finding(sweep), *sweep_findings(sweep)],
            charts=charts[:1],
        ),
        Part("Other figures", charts=charts[1:]),
        Part("Every point", [note for note in notes if note not in doubts], [sweep_table(sweep)]),
        inputs_part(sweep.points[0].result, without=varied),
    ]
    return Report("Sunward sweep", parts)


def sweep_notes(sweep: Sweep) -> list[str]:
    """The points' notes, each once. A note that only some points have names those points."""
    points: dict[str, list[str]] = defaultdict(list)
    for point in sweep.points:
        for note in dict.fromkeys(point.result.notes):
            points[note].append(f"({point_name(point)})")
    return [
        note if len(named) == len(sweep.points) else f"At {some(named, most=3)}: {note}"
        for note, named in points.items()
    ]


def sweep_trouble(sweep: Sweep) -> Iterator[str]:
    troubles = {
        "Requests or traffic were lost": [point for point in sweep.points if point.result.losses()],
        "A limit was broken": [point for point in sweep.points if point.result.hours_over_limits],
    }
    for what, points in troubles.items():
        if points:
            named = [f"({point_name(point)})" for point in points]
            yield f"{what} at {count(len(named), 'point')}: {some(named, most=3)}."


def _sweep_finding(sweep: Sweep) -> str:
    measure = _measure(sweep)
    key = "brown_energy_savings" if measure == BROWN else measure.key
    ranked = sorted(sweep.points, key=lambda point: getattr(point.result, key) or 0)
    least, most = (
        f"{point.result.brown_energy_savings:.1%} ({point_name(point)})"
        if measure == BROWN
        else f"{measure.amount(point.result)} ({point_name(point)})"
        for point in (ranked[0], ranked[-1])
    )
    what = "brown energy savings run" if measure == BROWN else f"the {measure.noun} runs"
    return f"Over {count(len(sweep.points), 'point')}, {what} from {least} to {most}."


def point_name(point: Point) -> str:
    return ", ".join(f"{key} = {spelled(value)}" for key, value in point.values.items())
