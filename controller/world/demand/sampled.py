"""Demand in real requests a second, of which a sample is played.

The sample finds the shares that hit a cache and that fail. Loads come from the real rates.
"""

from typing import NamedTuple

import numpy as np

from common.arrays import Floats, Ints
from common.minutes import WHOLE_HOUR, Span, resampled
from common.units import SECONDS_PER_HOUR
from controller.scenario.model import Scenario
from controller.world.caches import has_caches
from controller.world.demand.forecast import DemandForecaster
from controller.world.demand.generated import GeneratedDemand
from weather.horizon import Horizon
from weather.nowcast import hours_before

# Two cores carry this many live requests in the usual three seconds. With no caches, it is enough.
_LIVE_SAMPLE = 600
# With caches, a sample must tell the hit rate within a point, and fill each many times an hour.
_CACHED_SAMPLE = 20_000
_FILLS = 50
_LARGEST_SAMPLE = 2_000_000


class Rates(NamedTuple):
    """Measured requests a second. `per_s` is by row and site, has no gaps, and repeats.

    It has `rows_per_hour` rows for each of its hours, of which `begun` are past when the run
    starts. `year` is the year of its dates, if any.
    """

    sites: list[str]
    per_s: Floats
    begun: int
    year: int | None = None
    rows_per_hour: int = 1


def sample_size(scenario: Scenario, clients: int, live: bool) -> int:
    """How many requests are played in an hour."""
    if scenario.demand.sample_per_hour != "auto":
        return scenario.demand.sample_per_hour
    if live or not has_caches(scenario):
        return max(_LIVE_SAMPLE, clients)
    chunks = min(scenario.caching.chunks_per_router, scenario.demand.catalogue)
    return min(_LARGEST_SAMPLE, max(_CACHED_SAMPLE, _FILLS * chunks * clients))


class SampledDemand(GeneratedDemand):
    """Demand at the sites' real rates.

    `means_per_s` is by client, with NaN for a blank. `measured` is by client too, and takes the
    place of the mean for the clients that it covers.
    """

    sampled = True

    def __init__(
        self,
        scenario: Scenario,
        client_longitudes: Floats,
        servers: int,
        means_per_s: Floats,
        measured: Rates | None,
        sample: int,
    ) -> None:
        super().__init__(scenario, client_longitudes, servers)
        self._means = np.where(np.isnan(means_per_s), self._means, means_per_s * SECONDS_PER_HOUR)
        self._sample = sample
        self._forecaster = DemandForecaster(self._before)
        self._steps_per_hour = scenario.steps_per_hour
        self._is_measured = np.zeros(len(self._means), dtype=bool)
        # The measured requests an hour are by step and client. They are 0 where none is measured.
        self._measured = np.zeros((self._steps_per_hour, len(self._means)))
        self._begun = 0
        self._varies_within_hours = False
        if measured:
            steps = len(measured.per_s) // measured.rows_per_hour * self._steps_per_hour
            self._is_measured = ~np.isnan(measured.per_s[0])
            per_hour = np.ascontiguousarray(np.nan_to_num(measured.per_s) * SECONDS_PER_HOUR)
            self._measured = resampled(per_hour, steps)
            self._begun = measured.begun * self._steps_per_hour
            self._varies_within_hours = measured.rows_per_hour > 1

    def per_client(self, hour: int, span: Span = WHOLE_HOUR) -> Floats:
        if (by_step := self.by_step(hour, span)) is not None:
            return np.asarray(by_step.mean(axis=0))
        return self._with_measured(super().per_client(hour), self._step(hour))

    def by_step(self, hour: int, span: Span) -> Floats | None:
        if not self._varies_within_hours:
            return None
        steps = self._step(hour) + np.array(span.steps(self._scenario.weather.step_minutes))
        return self._with_measured(super().per_client(hour), steps)

    def played(self, hour: int, span: Span = WHOLE_HOUR) -> Ints:
        real = self.actual(hour, span).per_client * span.hours
        counts = real * min(1, self._sample * span.hours / max(span.hours, real.sum()))
        return np.asarray(np.rint(np.maximum(counts, real.clip(max=1))), dtype=np.int64)

    def ahead(self, horizon: Horizon, hour: int, minute: int = 0) -> Floats:
        by_law = super().ahead(horizon, hour, minute)
        if not self._is_measured.any():
            return by_law
        step = self._step(hour) + minute // horizon.step_minutes
        if horizon.method == "perfect":
            expected = horizon.means(self._measured_in(horizon.steps_from(step)))
        else:
            expected = self._forecaster.expected(horizon, step)
        return np.where(self._is_measured, expected, by_law)

    def _step(self, hour: int) -> int:
        """The first step that an hour of the run replays, counted from the run's start."""
        return self._scenario.calendar.replayed(hour) * self._steps_per_hour

    def _before(self, step: int, hours: int) -> Floats:
        return hours_before(self._measured, step + self._begun, hours, self._steps_per_hour)

    def _measured_in(self, steps: Ints | int) -> Floats:
        """The measured requests an hour in these steps. Before the file begins, its first holds."""
        return self._measured.take(np.maximum(0, steps + self._begun) % len(self._measured), axis=0)

    def _with_measured(self, by_law: Floats, steps: Ints | int) -> Floats:
        return np.where(self._is_measured, self._measured_in(steps), by_law)
