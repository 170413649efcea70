"""The one figure of a sweep, a comparison or some runs. The user may choose each axis."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from common.errors import InputError, suggest
from controller.planning.blind_scenarios import BLIND
from emulation.reports.document import Chart
from emulation.reports.figures import LABELS, axis, has_matrix, label, spelled
from emulation.results.comparison import Comparison
from emulation.results.estimate import Estimate
from emulation.results.result import Result
from emulation.results.samples import Samples, is_total
from emulation.results.sweep import Sweep
from weather.year import hour_of_year

MOST_SERIES = 7
# An axis may show one of a result's figures, or else the saving against a baseline, the windows'
# starts, or the hours.
SAVED, START, HOUR = "brown_saved", "start", "hour"


class _Plan(NamedTuple):
    """One plan's runs in a chart: its series, and its `place` on x, a swept value or a name."""

    series: str
    place: Any
    samples: Samples


def check_axes(x: str | None, y: str | None, along: Collection[str]) -> None:
    """Refuse axes that cannot be drawn. `along` has what x may be besides a result's figures."""
    for flag, key, known in (("--x", x, [*along, *LABELS]), ("--y", y, [SAVED, *LABELS])):
        if key is not None and key not in known:
            raise InputError(flag, f"{key!r} cannot be drawn. {suggest(key, known)}")


def sweep_chart(sweep: Sweep, x: str | None, y: str | None, shown: slice | None = None) -> Chart:
    """A sweep's chart, by default with the key that has the most values on x.

    Each mix of the other keys is a line, and `shown` picks some of those lines.
    """
    check_axes(x, y, [*sweep.over, START])
    longest = max(sweep.over, key=lambda key: len(sweep.over[key]), default="")
    if x in sweep.over:
        along = x
    elif x == START:
        along = ""
    else:
        along = longest
    plans = [
        _Plan(_named(point.values, along), point.values.get(along, ""), point.sampled)
        for point in sweep.points
    ]
    # With few enough plans, each dot can have its own name.
    if x in LABELS and len(plans) <= MOST_SERIES:
        plans = [_Plan(_named(point.values), "", point.sampled) for point in sweep.points]
    if shown:
        names = list(dict.fromkeys(plan.series for plan in plans))[shown]
        plans = [plan for plan in plans if plan.series in names]
    first = sweep.points[0]
    y = y or ("energy_savings" if has_matrix(first.result) else "brown_kwh")
    return _chart(plans, x or along, y, _Plan(_named(first.values), "", first.sampled))


def comparison_chart(comparison: Comparison, x: str | None, y: str | None) -> Chart:
    """A comparison's chart, by default of the savings against the best weather-blind plan.

    Beside those savings the plainer steps would be far off the scale, so they are left out.
    """
    check_axes(x, y, [START])
    gain = comparison.weather_adds
    names = list(comparison.steps)
    base = gain.against if gain else names[0]
    y = y or SAVED
    if gain and comparison.yours and (y == SAVED or x):
        blind = [name for name in names if name.startswith(BLIND)] if x is None else [base]
        names = list(dict.fromkeys([*blind, *contenders(comparison), comparison.yours]))
    plans = [_Plan(name if x else "", name, comparison.samples_of(name)) for name in names]
    return _chart(plans, x or "", y, _Plan(base, base, comparison.samples_of(base)))


def contenders(comparison: Comparison) -> list[str]:
    """The steps after the weather-blind ones: `follow`, where the scenario has a plug-in."""
    names = list(comparison.steps)
    blind = [number for number, name in enumerate(names) if name.startswith(BLIND)]
    return [name for name in names[blind[-1] + 1 :] if name != comparison.yours] if blind else []


def runs_chart(runs: Mapping[str, Result], x: str | None, y: str | None) -> Chart:
    check_axes(x, y, [HOUR])
    key = y or "brown_kwh"
    by_hour = all(result.hourly for result in runs.values())
    if x == HOUR and not (by_hour and key != SAVED):
        raise InputError("--x", "needs a figure by hour. Save the runs with --hourly --json.")
    if by_hour and key != SAVED and x in (None, HOUR):
        return hourly_chart(runs, key)
    plans = [_Plan(name if x else "", name, Samples.of([run])) for name, run in runs.items()]
    return _chart(plans, x or "", key, plans[0]._replace(series=plans[0].place))


def hourly_chart(runs: Mapping[str, Result], key: str) -> Chart:
    hours = range(max(len(result.hourly) for result in runs.values()))
    series = {
        name: [getattr(hour, key) for hour in result.hourly]
        + [None] * (len(hours) - len(result.hourly))
        for name, result in runs.items()
    }
    return Chart(label(key), "Hour", label(key), hours, series, percent=_is_share(key))


def _chart(plans: Sequence[_Plan], x: str, y: str, base: _Plan) -> Chart:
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


def _by_window(plans: Sequence[_Plan], y: str, base: _Plan) -> Chart:
    series = {
        plan.series: plan.samples.saved_by_window(base.samples)
        if y == SAVED
        else plan.samples.table(y).mean(axis=1).tolist()
        for plan in plans
    }
    days = [1 + hour_of_year(start) / 24 for start in base.samples.starts]
    title = _label(y, base)
    return Chart(title, "Window's first day of the year", title, days, series, percent=_is_share(y))


def _estimate(plan: _Plan, key: str, base: _Plan) -> Estimate | None:
    return plan.samples.saved(base.samples) if key == SAVED else plan.samples.estimates.get(key)


def _label(key: str, base: _Plan) -> str:
    if key == SAVED:
        return f"Brown energy saved against {base.series}"
    if is_total(key) and len(base.samples.starts) > 1:
        return f"{label(key)} per window"
    return label(key)


def _is_share(key: str) -> bool:
    return key == SAVED or "%" in LABELS[key][1]


def _named(values: Mapping[str, Any], but: str = "") -> str:
    """A point's swept values in words, such as "alpha 0.5", without the key `but`."""
    shown = (
        (key.rpartition(".")[2], spelled(value)) for key, value in values.items() if key != but
    )
    return ", ".join(map(" ".join, shown))
