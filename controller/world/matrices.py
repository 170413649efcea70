"""The traffic matrices of each hour, as they were and as they could have been foreseen."""

from dataclasses import dataclass

import numpy as np

from common.arrays import Floats, Ints
from common.minutes import MINUTES_PER_HOUR, WHOLE_HOUR, Span
from weather.horizon import Method

# Minutes are no exact fractions of an hour, so times this close are the same.
_ROUNDING_HOURS = 1e-9


@dataclass(frozen=True, eq=False)
class Matrices:
    """A series of traffic matrices. `mbit_s` is by matrix and pair of routers.

    A matrix holds from its start until the next, in hours from the run's start. After the hours
    that are `covered` the series repeats, and before them the first matrix holds. Without `starts`,
    every matrix counts in every hour.
    """

    pairs: Ints
    mbit_s: Floats
    starts: Floats | None = None
    covered: range = range(1)

    def true(self, hour: int, span: Span = WHOLE_HOUR) -> Floats:
        """The matrices that hold in that span of an hour."""
        if self.starts is None:
            return self.mbit_s
        if hour < self.covered.start:
            return self.mbit_s[:1]
        hour = self._within(hour)
        begins, ends = (hour + minute / MINUTES_PER_HOUR for minute in span)
        first = max(0, int(self.starts.searchsorted(begins + _ROUNDING_HOURS)) - 1)
        end = self.starts.searchsorted(ends - _ROUNDING_HOURS)
        return self.mbit_s[first : max(first + 1, end)]

    def forecast(self, method: Method, hour: int, minute: int = 0) -> Floats:
        """The matrices to expect in that hour, from the day before and the hour before.

        Only `adaptive` takes both, and what the hour has brought before that `minute`. With no day
        before, the hour before stands in, and with neither, the first matrix. Routes should last
        their hour, so a plan for some minutes is shown the whole hour's matrices too.
        """
        if method == "perfect" or self.starts is None:
            return self.true(hour)
        hour = self._within(hour)
        known = [earlier for earlier in (hour - 24, hour - 1) if earlier in self.covered]
        chosen = known if method == "adaptive" else known[:1]
        matrices = [self.true(earlier) for earlier in chosen] or [self.mbit_s[:1]]
        if minute and method == "adaptive":
            matrices.append(self.true(hour, Span(0, minute)))
        return np.vstack(matrices)

    def _within(self, hour: int) -> int:
        """The covered hour that stands for any hour, as the series repeats."""
        hour = max(hour, self.covered.start)
        return self.covered[(hour - self.covered.start) % len(self.covered)]
