"""Requests from a user's trace, which repeats after its last hour."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from common.arrays import Floats, Ints
from controller.world.demand.forecast import PAST_HOURS, DemandForecaster
from controller.world.demand.requests import Forecast, Requests, request_ids
from weather.forecasts import Method
from weather.nowcast import NOWCAST_PAST_HOURS


class Timing(NamedTuple):
    """When the requests of a trace fall.

    `hours` has each request's time within the trace, which repeats after `period` hours.
    `begun` of those hours are past when the run starts.
    """

    hours: Floats
    period: int
    begun: int = 0

    def of_run(self, hours: Ints | int) -> Ints:
        """The hours of the trace that these hours of the run replay."""
        return np.asarray((hours + self.begun) % self.period)


class RecordedDemand:
    sampled = False

    def __init__(
        self, timing: Timing, clients: Ints, items: Ints, client_count: int, seed: int
    ) -> None:
        """`timing.hours`, `clients` and `items` are by request, with the earliest first."""
        self._timing = timing
        self._hours = timing.hours.astype(np.int64)
        self._clients = clients
        self._items = items
        self._client_count = client_count
        self._seed = seed
        self.catalogue = int(items.max())
        self._counts = lru_cache(maxsize=NOWCAST_PAST_HOURS + PAST_HOURS)(self._count)
        self._forecaster = DemandForecaster(
            lambda now, hours: self._counts_in(self._past(now, hours))
        )
        self._popularity = lru_cache(maxsize=4)(self._shares)

    def actual(self, hour: int) -> Forecast:
        return Forecast(self._counts(hour), self._popularity(range(hour, hour + 1)))

    def forecast(self, method: Method, now: int, hour: int, nowcast: bool = False) -> Forecast:
        now = min(now, hour)
        seen = range(self._timing.period) if method == "perfect" else self._past(now)
        return Forecast(
            self.ahead(method, now, hour - now + 1, nowcast)[-1], self._popularity(seen)
        )

    def ahead(self, method: Method, now: int, hours: int, nowcast: bool = False) -> Floats:
        if method == "perfect":
            return self._counts_in(range(now, now + hours))
        return self._forecaster.expected(method, now, hours, nowcast)

    def played(self, hour: int) -> Ints:
        return self._counts(hour).astype(np.int64)

    def requests(self, hour: int) -> Iterator[Requests]:
        rows = self._rows(hour)
        ids = request_ids(self._seed, hour, 0, rows.stop - rows.start)
        yield Requests(ids, self._clients[rows], self._items[rows])

    def _past(self, now: int, hours: int = PAST_HOURS) -> range:
        return range(max(now - hours, -self._timing.begun), now)

    def _counts_in(self, hours: range) -> Floats:
        return np.array([*map(self._counts, hours)]).reshape(-1, self._client_count)

    def _count(self, hour: int) -> Floats:
        counts = np.bincount(self._clients[self._rows(hour)], minlength=self._client_count)
        return counts.astype(np.float64)

    def _shares(self, hours: range) -> Floats:
        """Each item's share of the requests in those hours. With no request, all are equal."""
        if len(hours) >= self._timing.period:
            items = self._items
        else:
            by_hour = (self._items[self._rows(hour)] for hour in hours)
            items = np.concatenate([self._items[:0], *by_hour])
        if not len(items):
            return np.full(self.catalogue, 1 / self.catalogue)
        return np.bincount(items, minlength=self.catalogue + 1)[1:] / len(items)

    def _rows(self, hour: int) -> slice:
        if hour < -self._timing.begun:  # The trace repeats only after it has begun.
            return slice(0, 0)
        hour = int(self._timing.of_run(hour))
        return slice(*np.searchsorted(self._hours, [hour, hour + 1]).tolist())
