"""What the grid's power brings with it at each router: its carbon, and its price."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from common.arrays import Bools, Floats, Ints
from controller.scenario.sections import PlanningSection
from weather.forecasts import Forecaster
from weather.usual import usual_year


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

    def expected(
        self, planning: PlanningSection, hour_of_year: int, hours: int, stand_in: float
    ) -> Floats:
        """What a planner may expect from this hour on, by hour and router.

        A nowcast expects the `stand_in` until a series has had its first reading.
        """
        if self._is_constant:
            return np.tile(self.per_kwh(0), (hours, 1))
        forecaster = self._nowcaster if planning.nowcasts else self._forecaster
        found = forecaster.expected(planning.forecast, hour_of_year, hours, planning.nowcasts)
        if planning.nowcasts:
            found[:, hour_of_year <= self._first_hours] = stand_in
        return found[:, self.rows]

    def usual(self, hours_of_year: Ints) -> Floats:
        """The usual value at these times of day and of the year, by hour and router."""
        return self._usual[hours_of_year][:, self.rows]

    @cached_property
    def mean(self) -> Floats:
        """Each router's mean over the year."""
        return np.asarray(self.years.mean(axis=1)[self.rows])

    @cached_property
    def _usual(self) -> Floats:
        known = self.years if self.covered is None else np.where(self.covered, self.years, np.nan)
        return usual_year(known.T).mean

    @cached_property
    def _is_constant(self) -> bool:
        """Whether there is no file. Even a flat file might have changed, for all a plan knows."""
        return not (self.dated or np.ptp(self.years, axis=1).any())

    @cached_property
    def _first_hours(self) -> Ints:
        """The hour of each series' first reading."""
        if self.covered is None:
            return np.zeros(len(self.years), dtype=np.int64)
        return np.asarray(self.covered.argmax(axis=1))

    @cached_property
    def _forecaster(self) -> Forecaster:
        return Forecaster(np.ascontiguousarray(self.years.T))

    @cached_property
    def _nowcaster(self) -> Forecaster:
        """Forecasts from each series' first reading on, as what stands before may be its last."""
        hours = np.maximum(np.arange(self.years.shape[1])[:, np.newaxis], self._first_hours)
        return Forecaster(np.take_along_axis(self.years.T, hours, axis=0))
