"""Results as tidy rows: one for each hour, site, point, step or run, or each hour of each site."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from common.errors import InputError, SunwardError, suggest
from emulation.reports.figures import csv_rows, values
from emulation.reports.sites import site_hour_rows, site_rows
from emulation.reports.steps import step_rows
from emulation.results.comparison import Comparison
from emulation.results.result import Result
from emulation.results.samples import Samples
from emulation.results.saved import Saved
from emulation.results.sweep import Sweep

Row = dict[str, Any]
By = str | Sequence[str] | None
_BY = ("point", "step", "run", "hour", "site")


class _Plan(NamedTuple):
    names: Row
    result: Result
    samples: Samples | None


def rows_of(subject: Saved, by: By = None) -> list[Row]:
    """A subject's rows. By default a run's are by hour, and a study's by point or step.

    A run's steps are those of its accounts, and a comparison's are its plans.
    """
    by = by or ("hour" if isinstance(subject, Result) and subject.hourly else "point")
    names = list(by) if isinstance(by, Sequence) and not isinstance(by, str) else [by]
    for name in names:
        if name not in _BY:
            raise InputError("by", f"{name!r} is not known. {suggest(str(name), _BY)}")
    if set(names) == {"hour", "site"}:
        return _hours_by_site(subject)
    if len(names) > 1:
        raise InputError("by", f"{names} do not go together. Give one, or ['hour', 'site'].")
    [by] = names
    if by == "step" and isinstance(subject, Result):
        if not subject.steps:
            raise InputError("by", "this result holds nothing by step. Simulate with steps=True.")
        return step_rows(subject)
    rows = [plan.names | row for plan in _plans(subject) for row in _rows(plan, by)]
    if not rows:
        raise InputError(
            "by", f"these results hold nothing by {by}. `simulate` keeps both hours and sites."
        )
    return rows


def frame_of(subject: Saved, by: By = None) -> Any:
    try:
        # pandas is imported here because it is an optional extra, which only data frames need.
        import pandas
    except ImportError:
        raise SunwardError(
            "pandas is not installed. In the checkout, run: pip install '.[pandas]'"
        ) from None
    return pandas.DataFrame(rows_of(subject, by))


def _hours_by_site(subject: Saved) -> list[Row]:
    if not isinstance(subject, Result):
        raise InputError("by", "a study keeps no hours by site. Simulate with by_site=True.")
    if not subject.site_hours:
        raise InputError("by", "this result holds no hours by site. Simulate with by_site=True.")
    return site_hour_rows(subject)


def _plans(subject: Saved) -> list[_Plan]:
    if isinstance(subject, Sweep):
        return [_Plan(point.values, point.result, point.samples) for point in subject.points]
    if isinstance(subject, Comparison):
        steps = subject.steps.items()
        return [_Plan({"step": name}, result, subject.samples.get(name)) for name, result in steps]
    return [_Plan({}, subject, None)]


def _rows(plan: _Plan, by: str) -> list[Row]:
    if by == "hour":
        return csv_rows(plan.result, hourly=True)
    if by == "site":
        return site_rows(plan.result)
    if by == "run":
        runs = (plan.samples or Samples.of([plan.result])).runs
        return [{"start": run.start, "repeat": run.repeat} | values(run) for run in runs]
    return [values(plan.result) | dict(_estimates(plan.samples))]


def _estimates(samples: Samples | None) -> Iterator[tuple[str, float | None]]:
    """Yield each figure's mean and interval, even if unknown, so all rows have the same columns."""
    if samples is None:
        return
    for key in values(samples.runs[0]):
        found = samples.estimates.get(key)
        for part in ("mean", "low", "high"):
            yield f"{key}_{part}", getattr(found, part, None)
