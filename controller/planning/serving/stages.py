"""The steps of `follow`'s program: short for the near future, and long for the uncertain rest."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from common.arrays import Floats, Ints
from common.minutes import MINUTES_PER_HOUR
from weather.horizon import Horizon

# The first hour has a step for each of so many intervals, and one for what is left of it.
_SINGLE_INTERVALS = 2
# After the first hour, a coarse program's steps last this many hours, and the last length repeats.
# Plans that are minutes apart soon correct each other, so they can do with fewer.
_LATER_STEPS = (1, 2, 2, 3, 3, 4)
_LATER_STEPS_AFTER_MINUTES = (1, 2, 4, 8)


@dataclass(frozen=True, eq=False)
class Stages:
    """The rows of a horizon, in groups. Each group is a step, and `firsts` has its first row.

    `row_hours` is a column with the length of each row.
    """

    row_hours: Floats
    firsts: Ints

    @staticmethod
    @lru_cache(maxsize=8)
    def of(rows: int, interval_minutes: int, coarse: bool) -> "Stages":
        """The steps of a horizon's first `rows`. Unless `coarse`, each later hour is one."""
        horizon = Horizon(rows * MINUTES_PER_HOUR, interval_minutes=interval_minutes)
        in_first_hour = 1 + horizon.soon
        later: tuple[int, ...] = (1,)
        if coarse:
            later = _LATER_STEPS_AFTER_MINUTES if horizon.soon else _LATER_STEPS
        firsts = np.append(
            np.arange(min(in_first_hour, _SINGLE_INTERVALS + 1)),
            np.cumsum([in_first_hour, *later, *later[-1:] * rows]),
        )
        row_hours = horizon.lengths[:rows, np.newaxis] / MINUTES_PER_HOUR
        return Stages(row_hours, firsts[firsts < rows])

    @cached_property
    def hours(self) -> Floats:
        """A column with the length of each step."""
        return np.add.reduceat(self.row_hours, self.firsts)

    @cached_property
    def row_starts(self) -> Floats:
        """How many hours ahead each row begins."""
        return (np.cumsum(self.row_hours) - self.row_hours[:, 0]).round(9)

    @cached_property
    def starts(self) -> Floats:
        """How many hours ahead each step begins."""
        return self.row_starts[self.firsts]

    def means(self, by_row: Floats) -> Floats:
        """The mean over each step of some values, which are by row."""
        weighted = by_row[: len(self.row_hours)] * self.row_hours
        return np.asarray(np.add.reduceat(weighted, self.firsts) / self.hours)
