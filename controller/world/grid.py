"""What the grid's power brings with it at each router: its carbon, and its price."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.units import HOURS_PER_YEAR
from controller.scenario.calendar import StepNumber
from weather.forecasts import Forecaster
from weather.horizon import Horizon, Past
from weather.usual import usual_year


@dataclass(frozen=True, eq=False)
class GridSeries:
    """Some years of a value for a kWh, in grams or in money, and which each router follows.

    `years` has a row for each site with a series of its own, and `rows` gives each router's row.
    A row has one value or more for each hour. `dated` pairs each file with the calendar year that
    most of it lies in, if it has one. `covered` is shaped as `years`, and marks the times that a
    file has a value for. Without it, all are.
    """

    years: Floats
    rows: Ints
    dated: tuple[tuple[str, int | None], ...] = ()
    covered: Bools | None = None

    def per_kwh(self, horizon: Horizon, step: StepNumber) -> Floats:
        """The true values from that step on, by row of the horizon and router."""
        if self._is_constant:
            return self._constant.repeat(horizon.rows, axis=0)
        return horizon.of_year(self._by_time, step.of_year).take(self.rows, axis=1)

    def expected(self, horizon: Horizon, step: StepNumber, stand_in: float) -> Floats:
        """What a planner may expect from that step on, by row of the horizon and router.

        A nowcast expects the `stand_in` until a series has had its first reading.
        """
        if self._is_constant:
            return self.per_kwh(horizon, step)
        if not horizon.nowcast:
            forecaster = self._forecaster(horizon.steps_per_hour)
            return forecaster.expected(horizon, step.of_year, step.of_run)[:, self.rows]
        forecaster, unread_steps = self._nowcaster(horizon.steps_per_hour, horizon.past)
        found = forecaster.expected(horizon, step.of_year, step.of_run)
        found[:, horizon.steps_read(step.of_year, step.of_run) <= unread_steps] = stand_in
        return found[:, self.rows]

    def usual(self, horizon: Horizon, step: StepNumber) -> Floats:
        """The usual value for the time of day and of the year, by row of the horizon and router."""
        return horizon.of_year(self._usual, step.of_year)[:, self.rows]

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
    def _constant(self) -> Floats:
        return self.years[self.rows, :1].T

    @cached_property
    def _by_time(self) -> Floats:
        return np.ascontiguousarray(self.years.T)

    @cached_property
    def _forecaster(self) -> Callable[[int], Forecaster]:
        """By steps in an hour, what forecasts the series."""
        return cache(partial(Forecaster, self._by_time))

    @cached_property
    def _nowcaster(self) -> Callable[[int, Past | None], tuple[Forecaster, Ints]]:
        """The same for a nowcast, with how many steps of the past precede each first reading.

        That reading fills those steps, as what stands there may be the series' last.
        """

        def from_first_readings(steps_per_hour: int, past: Past | None) -> tuple[Forecaster, Ints]:
            rows = len(self._by_time)
            begins = (past.first_hour if past else 0) * rows // HOURS_PER_YEAR
            firsts = np.zeros(len(self.years), dtype=np.int64)
            if self.covered is not None:
                firsts = np.roll(self.covered, -begins, axis=1).argmax(axis=1)
            into_past = (np.arange(rows)[:, np.newaxis] - begins) % rows
            times = (np.maximum(into_past, firsts) + begins) % rows
            forecaster = Forecaster(np.take_along_axis(self._by_time, times, 0), steps_per_hour)
            return forecaster, firsts * (HOURS_PER_YEAR * steps_per_hour // rows)

        return cache(from_first_readings)
