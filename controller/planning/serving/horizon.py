"""The horizon in steps. Far hours are uncertain, so a large program takes several as one."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from common.arrays import Floats, Ints

_FIRST_STEPS, _LONGEST = (1, 1, 2, 2, 3, 3), 4


@dataclass(frozen=True, eq=False)
class Horizon:
    """`hours` is a column with the length of each step. The first is the present hour."""

    hours: Ints

    @staticmethod
    @lru_cache(maxsize=8)
    def of(hours: int, coarse: bool) -> "Horizon":
        ends = np.cumsum([*_FIRST_STEPS, *[_LONGEST] * hours] if coarse else [1] * hours)
        return Horizon(np.diff(np.append(ends[ends < hours], hours), prepend=0)[:, np.newaxis])

    @cached_property
    def firsts(self) -> Ints:
        """By step, how many hours ahead it begins."""
        return np.cumsum(self.hours) - self.hours[:, 0]

    def means(self, by_hour: Floats) -> Floats:
        """By step."""
        end = self.firsts[-1] + self.hours[-1, 0]
        return np.asarray(np.add.reduceat(by_hour[:end], self.firsts) / self.hours)
