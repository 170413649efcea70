"""Demand in real requests a second, of which a sample is played.

The sample finds the shares that hit a cache and that fail. Loads come from the real rates.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from common.arrays import Floats, Ints
from common.units import SECONDS_PER_HOUR
from controller.scenario.model import Scenario
from controller.world.caches import has_caches
from controller.world.demand.forecast import DemandForecaster
from controller.world.demand.generated import GeneratedDemand
from controller.world.demand.requests import Forecast
from weather.forecasts import Method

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
        self._measured = measured
        self._sample = sample
        self._forecaster = DemandForecaster(self._before)

    def per_client(self, hour: int) -> Floats:
        return np.asarray(
            self._with_measured(super().per_client(hour), self._measured_per_hour(np.array(hour)))
        )

    def played(self, hour: int) -> Ints:
        real = self.per_client(hour)
        counts = real * min(1, self._sample / max(1, real.sum()))
        return np.asarray(np.rint(np.maximum(counts, real.clip(max=1))), dtype=np.int64)

    def forecast(self, method: Method, now: int, hour: int, nowcast: bool = False) -> Forecast:
        now = min(now, hour)
        expected = self.ahead(method, now, hour - now + 1, nowcast)[-1]
        return replace(self.actual(hour), per_client=expected)

    def ahead(self, method: Method, now: int, hours: int, nowcast: bool = False) -> Floats:
        expected = self._measured_per_hour(np.arange(now, now + hours))
        if self._measured and method != "perfect":
            foreseen = self._forecaster.expected(method, now, hours, nowcast)
            expected = np.where(np.isnan(expected), np.nan, foreseen)
        return self._with_measured(super().ahead(method, now, hours), expected)

    def _before(self, now: int, hours: int) -> Floats:
        assert self._measured
        first = max(now - hours, -self._measured.begun)
        return np.nan_to_num(self._measured_per_hour(np.arange(first, now)))

    def _measured_per_hour(self, hours: Ints) -> Floats:
        """The measured requests by hour and client, with NaN for a client that was not measured.

        Before the file begins, its first hour holds.
        """
        if self._measured is None:
            return np.full((*hours.shape, len(self._means)), np.nan)
        per_s, begun = self._measured.per_s, self._measured.begun
        return np.asarray(per_s[np.maximum(0, hours + begun) % len(per_s)] * SECONDS_PER_HOUR)

    @staticmethod
    def _with_measured(by_law: Floats, measured: Floats) -> Floats:
        return np.where(np.isnan(measured), by_law, measured)
