"""The last weeks of one live quantity, such as the supply, and what can be foretold from them."""

import numpy as np

from common.arrays import Bools, Floats
from controller.world.pools import WEEK_HOURS
from weather.forecasts import PastForecaster
from weather.horizon import Horizon
from weather.nowcast import NOWCAST_PAST_HOURS, hours_before
from weather.usual import FARTHEST_DAYS, NEAREST_DAYS, Usual

# A nowcast's weights may have been learnt a week ago, from the past that it had then.
_KEPT_HOURS = NOWCAST_PAST_HOURS + WEEK_HOURS
# The log has this much spare room, so that its rows are moved up only once a day.
_SPARE_HOURS = 24


class MeterLog:
    """Readings by step and router, with no gaps, from step `first` up to step `end`.

    Steps count from the run's hour 0. This is the one part of a world that changes: the source
    writes to it before each plan, and marks the routers whose last reading is a stand-in as
    `unread`. Its memory is taken at the start, and does not grow.
    """

    def __init__(self, routers: int, steps_per_hour: int) -> None:
        self._steps_per_hour = steps_per_hour
        self._rows = np.full(((_KEPT_HOURS + _SPARE_HOURS) * steps_per_hour, routers), np.nan)
        self.unread: Bools = np.zeros(routers, dtype=bool)
        self.start_afresh(0)

    def start_afresh(self, first: int) -> None:
        self.first = self.end = first
        self._forecaster = PastForecaster(self.before)
        self._mean: Floats | None = None

    def write(self, first: int, values: Floats) -> None:
        """Put readings in place of all from step `first` on, which must leave no gap."""
        assert first <= self.end, "A log has no gaps."
        end = first + len(values)
        if end - self.first > len(self._rows):
            oldest = end - _KEPT_HOURS * self._steps_per_hour
            kept = self._rows[oldest - self.first : max(0, first - self.first)]
            # Where rows overlap, numpy would copy them all first. Flat, they move in place.
            self._rows.ravel()[: kept.size] = kept.ravel()
            self.first = oldest
        too_old = max(0, self.first - first)
        self._rows[first + too_old - self.first : end - self.first] = values[too_old:]
        self.end, self._mean = end, None

    @property
    def values(self) -> Floats:
        return self._rows[: self.end - self.first]

    @property
    def mean(self) -> Floats:
        if self._mean is None:
            self._mean = self.values.sum(axis=0) / max(1, len(self.values))
        return self._mean

    def week_peak(self) -> Floats:
        return np.asarray(self.values[-WEEK_HOURS * self._steps_per_hour :].max(axis=0, initial=0))

    def during(self, first: int, steps: int) -> Floats:
        """The readings of some steps. For a step that is yet to be read, the last one holds."""
        rows = np.arange(first, first + steps) - self.first
        return self.values.take(rows, axis=0, mode="clip")

    def before(self, step: int, hours: int) -> Floats:
        """At most so many `hours_before` a step."""
        known_steps = min(step, self.end) - self.first
        return hours_before(self.values, known_steps, hours, self._steps_per_hour)

    def expected(self, horizon: Horizon, step: int) -> Floats:
        """The forecast by row of a horizon that begins with that step."""
        return self._forecaster.expected(horizon, step)

    def usual(self, horizon: Horizon, step: int) -> Usual:
        """What is usual at each row's time of day, for a timetable that knows only the past.

        It goes by the days that a simulated timetable takes from before. Until the log reaches
        that far back, all its earlier days stand in, and on its first day all its readings do.
        """
        day_steps = 24 * self._steps_per_hour
        logged_days = (min(step, self.end) - self.first) // day_steps
        nearest = NEAREST_DAYS if logged_days >= NEAREST_DAYS else 1
        days_back = np.arange(nearest, min(FARTHEST_DAYS, logged_days) + 1)
        if not len(days_back):
            moments = self.mean, self.values.std(axis=0)
            return Usual(*(np.tile(moment, (horizon.rows, 1)) for moment in moments))
        same_time_today = step + (horizon.steps_from(step) - step) % day_steps
        rows = same_time_today - days_back[:, np.newaxis] * day_steps - self.first
        by_day = self.values.take(rows, axis=0, mode="clip")
        return Usual(horizon.means(by_day.mean(axis=0)), horizon.means(by_day.std(axis=0)))
