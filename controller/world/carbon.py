"""The grid's carbon intensity at each router."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from common.arrays import Floats, Ints
from weather.forecasts import Method, ahead


@dataclass(frozen=True, eq=False)
class Carbon:
    """Some years of hourly intensity, and which year each router follows.

    `years` has a row for each site with a series of its own, and `rows` gives each router's row.
    `dated` pairs each file with the calendar year that most of it lies in, if it has one.
    """

    years: Floats
    rows: Ints
    dated: tuple[tuple[str, int | None], ...] = ()

    def g_per_kwh(self, hour_of_year: int) -> Floats:
        return self.years[:, hour_of_year].take(self.rows)

    def ahead(self, method: Method, hour_of_year: int, hours: int) -> Floats:
        """The forecast intensity, by later hour and router."""
        return ahead(method, self._by_hour, hour_of_year, hours)[:, self.rows]

    @cached_property
    def _by_hour(self) -> Floats:
        return np.ascontiguousarray(self.years.T)
