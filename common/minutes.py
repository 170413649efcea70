"""Time inside an hour: a span of its minutes, and series that have several rows in an hour."""

from typing import NamedTuple

import numpy as np

from common.arrays import Floats
from common.errors import count

MINUTES_PER_HOUR = 60


class Span(NamedTuple):
    """The minutes of an hour from `start` up to, and not including, `end`."""

    start: int = 0
    end: int = MINUTES_PER_HOUR

    @property
    def minutes(self) -> int:
        return self.end - self.start

    @property
    def hours(self) -> float:
        """The span's length, by which a rate for an hour becomes a count."""
        return (self.end - self.start) / MINUTES_PER_HOUR

    def steps(self, step_minutes: int) -> range:
        """The numbers, within their hour, of the steps that make up the span."""
        return range(self.start // step_minutes, self.end // step_minutes)


WHOLE_HOUR = Span()


def tidy_hours(hours: float) -> float:
    """A sum of steps' lengths without its rounding errors. Whole hours are given as an int."""
    minutes = round(hours * MINUTES_PER_HOUR)
    return minutes / MINUTES_PER_HOUR if minutes % MINUTES_PER_HOUR else minutes // MINUTES_PER_HOUR


def during(minutes: int) -> str:
    """How long something lasted, as in "in 3 hours", "for 45 minutes" and "for 2.25 hours"."""
    hours, rest = divmod(minutes, MINUTES_PER_HOUR)
    if not rest:
        return f"in {count(hours, 'hour')}"
    if hours < 2:
        return f"for {count(minutes, 'minute')}"
    return f"for {count(round(minutes / MINUTES_PER_HOUR, 2), 'hour')}"


def resampled(series: Floats, rows: int) -> Floats:
    """The same stretch of time in so many rows, along the first axis.

    A coarser row holds for all the rows that it covers, and finer rows are averaged. A row is NaN
    only if all that it covers is. A series that has that many rows already is not copied.
    """
    if len(series) == rows:
        return series
    fine = np.repeat(series, np.lcm(len(series), rows) // len(series), axis=0)
    if len(fine) == rows:
        return fine
    groups = fine.reshape(rows, -1, *series.shape[1:])
    known = np.isfinite(groups).sum(axis=1)
    return np.asarray(np.where(known, np.nansum(groups, axis=1) / np.maximum(known, 1), np.nan))
