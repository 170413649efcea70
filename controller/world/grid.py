"""What the grid's power brings with it at each router: its carbon, and its price."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from common.arrays import Bools, Floats, Ints
from weather.forecasts import Method, ahead


@dataclass(frozen=True, eq=False)
class GridSeries:
    """Some years of an hourly value for a kWh, in grams or in money, and which each router follows.

    `years` has a row for each site with a series of its own, and `rows` gives each router's row.
    `dated` pairs each file with the calendar year that most of it lies in, if it has one. `covered`
    is shaped as `years`, and marks the hours that a file has a row for. Without it, all are.
    """

    years: Floats
    rows: Ints
    dated: tuple[tuple[str, int | None], ...] = ()
    covered: Bools | None = None

    def per_kwh(self, hour_of_year: int) -> Floats:
        return self.years[:, hour_of_year].take(self.rows)

    def ahead(self, method: Method, hour_of_year: int, hours: int) -> Floats:
        """The forecast, by later hour and router."""
        return ahead(method, self._by_hour, hour_of_year, hours)[:, self.rows]

    @cached_property
    def mean(self) -> Floats:
        """Each router's mean over the year."""
        return np.asarray(self.years.mean(axis=1)[self.rows])

    @cached_property
    def _by_hour(self) -> Floats:
        return np.ascontiguousarray(self.years.T)
