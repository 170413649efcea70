"""The one figure of a sweep, a comparison or some runs. The user may choose each axis."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from common.errors import InputError, count, suggest
from common.minutes import tidy_hours
from emulation.reports.document import Chart
from emulation.reports.figures import (
    LABELS,
    axis,
    has_matrix,
    has_pools,
    is_number,
    label,
    setting,
    spelled,
)
from emulation.reports.measures import BROWN, BY_OBJECTIVE, Measure, shared_measure
from emulation.results.comparison import Comparison
from emulation.results.estimate import Estimate
from emulation.results.result import Result
from emulation.results.samples import Samples, is_total
from emulation.results.sweep import Point, Sweep
from weather.year import hour_of_year

MOST_SERIES = 7
# An axis may show one of a result's figures, or else a saving against a baseline, the windows'
# starts, or the hours. A saving is in the objective's measure, or of brown energy.
SAVED, START, HOUR = "saved", "start", "hour"
SAVINGS = SAVED, "brown_saved"
# A legend says in these words what the planner was shown.
_WEATHER_SHOWN = {
    "known": "knowing the weather",
    "usual": "timetable, knowing only the usual weather",
    "mean": "knowing only the year's mean",
    "none": "ignoring the weather",
}
_PERIODS: dict[float, str] = {24: "day", 168: "week"}


class _Plan(NamedTuple):
    """One plan's runs in a chart: its series, and its `place` on x, a swept value or a name."""

    series: str
    place: Any
    samples: Samples


class _Base(NamedTuple):
    """The plan that savings are reckoned against, their measure, and how long a window is."""

    name: str
    samples: Samples
    measure: Measure
    window: str = "window"

    def measure_of(self, saving: str) -> Measure:
        return self.measure if saving == SAVED else BROWN


def check_axes(x: str | None, y: str | None, along: Collection[str]) -> None:
    """Refuse axes that cannot be drawn. `along` has what x may be besides a result's figures."""
    for flag, key, known in (("--x", x, [*along, *LABELS]), ("--y", y, [*SAVINGS, *LABELS])):
        if key is not None and key not in known:
            raise InputError(flag, f"{key!r} cannot be drawn. {suggest(key, known)}")


def sweep_chart(sweep: Sweep, x: str | None, y: str | None, shown: slice | None = None) -> Chart:
    """A sweep's chart, by default with the key that has the most values on x.

    Each mix of the other keys is a line, and `shown` picks some of those lines. With a figure on x,
    a line joins its points in the order of a swept number.
    """
    check_axes(x, y, [*sweep.over, START])
    numbers = [key for key, values in sweep.over.items() if any(map(is_number, values))]
    keys = numbers if x in LABELS and numbers else sweep.over
    along = max(keys, key=lambda key: len(sweep.over[key]), default="")
    if x in sweep.over or x == START:
        along = x if x in sweep.over else ""
    # A few dots that make no curves to tell apart are of more use with a name each.
    few = len(sweep.points) <= MOST_SERIES
    if x in LABELS and few and not (numbers and len(sweep.over) > 1):
        along = ""
    plans = [
        _Plan(_named(point, along), point.values.get(along, ""), point.sampled)
        for point in sweep.points
    ]
    names = list(dict.fromkeys(plan.series for plan in plans))[shown or slice(None)]
    plans = [plan for plan in plans if plan.series in names]
    joined = x in LABELS and along in numbers
    if joined:
        plans.sort(key=lambda plan: (names.index(plan.series), _rank(plan.place)))
    first, results = sweep.points[0], [point.result for point in sweep.points]
    measure = shared_measure(results)
    of_links = has_matrix(first.result) and measure.unit == BROWN.unit
    y = y or ("energy_savings" if of_links else measure.key)
    base = _Base(_named(first), first.sampled, measure, _window(results, first.sampled))
    chart = _chart(plans, x or along, y, base)
    return replace(chart, kind="line") if joined else chart


def comparison_chart(comparison: Comparison, x: str | None, y: str | None) -> Chart:
    """A comparison's chart, by default of the savings against the rival.

    Beside those savings the plainer steps would be far off the scale, so they are left out.
    """
    check_axes(x, y, [START])
    gain, measure = comparison.weather_adds, BY_OBJECTIVE[comparison.objective]
    names = list(comparison.steps)
    against = gain.against if gain else names[0]
    # A saving needs another plan, and cannot be a share of nothing.
    y = y or (SAVED if len(names) > 1 and measure.of(comparison.steps[against]) else measure.key)
    if gain and comparison.yours and (y in SAVINGS or x):
        blind = comparison.blind_steps if x is None else [against]
        names = list(dict.fromkeys([*blind, *comparison.contenders, comparison.yours]))
    plans = []
    for name in names:
        marked = f"{name} (breaks a limit)" if name in comparison.broken_limits else name
        plans.append(_Plan(marked if x else "", marked, comparison.samples_of(name)))
    samples = comparison.samples_of(against)
    window = _window(comparison.steps.values(), samples)
    return _chart(plans, x or "", y, _Base(against, samples, measure, window))


def runs_chart(runs: Mapping[str, Result], x: str | None, y: str | None) -> Chart:
    check_axes(x, y, [HOUR])
    key = y or "brown_kwh"
    by_hour = all(result.hourly for result in runs.values()) and key not in SAVINGS
    if x == HOUR and not by_hour:
        raise InputError("--x", "needs a figure by hour. Save the runs with --hourly --json.")
    if by_hour and x in (None, HOUR):
        return hourly_chart(runs, key)
    plans = [_Plan(name if x else "", name, Samples.of([run])) for name, run in runs.items()]
    base = _Base(plans[0].place, plans[0].samples, shared_measure(runs.values()))
    return _chart(plans, x or "", key, base)


def hourly_chart(runs: Mapping[str, Result], key: str) -> Chart:
    hours = range(max(len(result.hourly) for result in runs.values()))
    series = {
        name: [getattr(hour, key) for hour in result.hourly]
        + [None] * (len(hours) - len(result.hourly))
        for name, result in runs.items()
    }
    return Chart(label(key), "Hour", label(key), hours, series, percent=_is_share(key))


def _chart(plans: Sequence[_Plan], x: str, y: str, base: _Base) -> Chart:
    lines = {plan.series for plan in plans}
    if len(lines) > MOST_SERIES:
        problem = f"would have {len(lines)} lines, and {MOST_SERIES} can be told apart."
        raise InputError("--plot", f"{problem} Sweep over fewer values, or draw it from --csv.")
    if x == START:
        return _by_window(plans, y, base)
    scatter = x in LABELS
    xs = [_estimate(plan, x, base) for plan in plans] if scatter else []
    places, named = axis(
        [found.mean if found else None for found in xs] or [plan.place for plan in plans]
    )
    if scatter and named:
        raise InputError("--x", f"{x!r} is not known for these runs. Choose another figure.")
    slots = list(places if scatter else dict.fromkeys(places))
    found: dict[str, list[Estimate | None]] = defaultdict(lambda: [None] * len(slots))
    for number, (plan, place) in enumerate(zip(plans, places, strict=True)):
        slot = number if scatter else slots.index(place)
        found[plan.series][slot] = _estimate(plan, y, base)
    return Chart(
        _label(y, base),
        _label(x, base) if scatter else x,
        _label(y, base),
        slots,
        {name: [each.mean if each else None for each in row] for name, row in found.items()},
        "dots" if named or scatter else "line",
        _is_share(y),
        intervals={
            name: [each.interval if each else None for each in row] for name, row in found.items()
        },
        x_intervals=[each.interval if each else None for each in xs],
        x_percent=scatter and _is_share(x),
    )


def _by_window(plans: Sequence[_Plan], y: str, base: _Base) -> Chart:
    series = {
        plan.series: plan.samples.saved_by_window(base.samples, base.measure_of(y).key)
        if y in SAVINGS
        else plan.samples.table(y).mean(axis=1).tolist()
        for plan in plans
    }
    days = [1 + hour_of_year(start) / 24 for start in base.samples.starts]
    title = _label(y, base)
    return Chart(title, "Window's first day of the year", title, days, series, percent=_is_share(y))


def _estimate(plan: _Plan, key: str, base: _Base) -> Estimate | None:
    if key in SAVINGS:
        return plan.samples.saved(base.samples, base.measure_of(key).key)
    return plan.samples.estimates.get(key)


def _label(key: str, base: _Base) -> str:
    if key in SAVINGS:
        return f"{base.measure_of(key).title} saved against {base.name}"
    if is_total(key) and len(base.samples.starts) > 1:
        return f"{label(key)} per {base.window}"
    return label(key)


def _window(results: Collection[Result], samples: Samples) -> str:
    """How long each window is, in words, unless the plans' windows differ in length."""
    hours, *others = {tidy_hours(result.hours / len(samples.starts)) for result in results}
    return "window" if others else _PERIODS.get(hours, count(hours, "hour"))


def _is_share(key: str) -> bool:
    return key in SAVINGS or "%" in LABELS[key][1]


def _rank(value: Any) -> float:
    """A swept value's place on a curve. A word such as "none" lifts a limit, so it comes last."""
    return value if is_number(value) else math.inf


def _named(point: Point, but: str = "") -> str:
    """A point's swept values in words, such as "alpha 0.5", without the key `but`."""
    return ", ".join(_in_words(point, key) for key in point.values if key != but)


def _in_words(point: Point, key: str) -> str:
    value = spelled(point.values[key])
    if key != "planning.weather" or value not in _WEATHER_SHOWN:
        return f"{key.rpartition('.')[2]} {value}"
    if value == "known" and has_pools(point.result) and "serving.policy" not in point.values:
        return f"{setting(point.result, 'serving.policy')}, {_WEATHER_SHOWN[value]}"
    return _WEATHER_SHOWN[value]
