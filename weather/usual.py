"""What is usual for a time of day and of the year, which is all that a timetable knows."""

from typing import NamedTuple

import numpy as np

from common.arrays import Bools, Floats

# The days this far before and after stand in for earlier years. Nearer days share their weather.
NEAREST_DAYS, FARTHEST_DAYS = 4, 24
_DAYS = 365


class Usual(NamedTuple):
    """The mean of the days that stand in for a time, and their standard deviation."""

    mean: Floats
    spread: Floats


def usual_year(year: Floats) -> Usual:
    """The usual value of each row and series. NaN marks a row with no data, and the year wraps.

    Where none of those days has data, all days that have some stand in.
    """
    days = year.reshape(_DAYS, -1, year.shape[1])
    known = np.isfinite(days)
    values = np.where(known, days, 0)
    moments = np.stack([known, values, values**2])
    near = _around(moments)
    number, total, squares = np.where(near[0] > 0, near, moments.sum(axis=1, keepdims=True))
    mean = total / np.maximum(1, number)
    spread = np.sqrt(np.maximum(0, squares / np.maximum(1, number) - mean**2))
    return Usual(mean.reshape(year.shape), spread.reshape(year.shape))


def lacks_days_around(covered: Bools, hours_of_year: list[int]) -> bool:
    """Whether some series has no data in the days that would stand in for one of these hours.

    `covered` marks the rows that have data, by series and row of the year.
    """
    by_hour = covered.reshape(len(covered), _DAYS, 24, -1).any(axis=3)
    around = _around(np.asarray(by_hour, dtype=np.float64))
    return not around.reshape(len(covered), -1)[:, hours_of_year].all()


def _around(by_day: Floats) -> Floats:
    """For each day, along the second axis, the sum over the days that stand in for it."""
    total = np.zeros_like(by_day)
    for away in range(NEAREST_DAYS, FARTHEST_DAYS + 1):
        total += np.roll(by_day, away, axis=1) + np.roll(by_day, -away, axis=1)
    return total
