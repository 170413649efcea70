"""Requests from a user's trace, which repeats after its last hour."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from common.arrays import Floats, Ints
from common.minutes import MINUTES_PER_HOUR, WHOLE_HOUR, Span
from controller.scenario.model import Scenario
from controller.world.demand.forecast import PAST_HOURS, DemandForecaster
from controller.world.demand.requests import Forecast, Requests, request_ids
from weather.horizon import Horizon, Method
from weather.nowcast import NOWCAST_PAST_HOURS, hours_before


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
        self, timing: Timing, clients: Ints, items: Ints, client_count: int, scenario: Scenario
    ) -> None:
        """`timing.hours`, `clients` and `items` are by request, with the earliest first."""
        self._timing = timing
        # A time such as 20 minutes past is no exact fraction of an hour, and may fall just short.
        into_hour = (timing.hours % 1 * MINUTES_PER_HOUR + 1e-6).clip(max=MINUTES_PER_HOUR - 1)
        self._minutes = timing.hours.astype(np.int64) * MINUTES_PER_HOUR + into_hour.astype(int)
        self._clients = clients
        self._items = items
        self._client_count = client_count
        self._scenario = scenario
        self._replayed = scenario.calendar.replayed
        self.catalogue = int(items.max())
        self._rates = lru_cache(maxsize=NOWCAST_PAST_HOURS + PAST_HOURS)(self._rates_by_step)
        self._forecaster = DemandForecaster(self._before)
        self._popularity = lru_cache(maxsize=4)(self._shares)

    def actual(self, hour: int, span: Span = WHOLE_HOUR) -> Forecast:
        replayed = self._replayed(hour)
        shares = self._popularity(range(replayed, replayed + 1))
        return Forecast(self.played(hour, span) / span.hours, shares)

    def by_step(self, hour: int, span: Span) -> Floats | None:
        steps = span.steps(self._scenario.weather.step_minutes)
        return self._rates(self._replayed(hour))[steps.start : steps.stop]

    def ahead(self, horizon: Horizon, hour: int, minute: int = 0) -> Floats:
        step = self._replayed(hour) * horizon.steps_per_hour + minute // horizon.step_minutes
        if horizon.method == "perfect":
            end = step + horizon.minutes // horizon.step_minutes
            return horizon.means(self._rates_between(step, end))
        return self._forecaster.expected(horizon, step)

    def popularity(self, method: Method, now: int, hour: int) -> Floats:
        if method == "perfect":
            return self._popularity(range(self._timing.period))
        now = self._replayed(now)
        return self._popularity(range(max(now - PAST_HOURS, -self._timing.begun), now))

    def played(self, hour: int, span: Span = WHOLE_HOUR) -> Ints:
        clients = self._clients[self._rows(self._replayed(hour), span)]
        return np.bincount(clients, minlength=self._client_count)

    def requests(self, hour: int, span: Span = WHOLE_HOUR) -> Iterator[Requests]:
        replayed = self._replayed(hour)
        rows = self._rows(replayed, span)
        earlier = rows.start - self._rows(replayed).start
        ids = request_ids(self._scenario.demand.seed, hour, earlier, rows.stop - rows.start)
        yield Requests(ids, self._clients[rows], self._items[rows])

    def _before(self, step: int, hours: int) -> Floats:
        per_hour = self._scenario.steps_per_hour
        first = max(step - hours * per_hour, -self._timing.begun * per_hour)
        rates = self._rates_between(min(first, step), step)
        return hours_before(rates, len(rates), hours, per_hour)

    def _rates_between(self, first: int, end: int) -> Floats:
        """The requests an hour by step and client, from the step `first` up to the step `end`."""
        per_hour = self._scenario.steps_per_hour
        hours = range(first // per_hour, math.ceil(end / per_hour))
        rates = np.array([*map(self._rates, hours)]).reshape(-1, self._client_count)
        return rates[first % per_hour :][: end - first]

    def _rates_by_step(self, hour: int) -> Floats:
        rows, per_hour = self._rows(hour), self._scenario.steps_per_hour
        steps = self._minutes[rows] % MINUTES_PER_HOUR // self._scenario.weather.step_minutes
        rates = np.zeros((per_hour, self._client_count))
        np.add.at(rates, (steps, self._clients[rows]), per_hour)
        return rates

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

    def _rows(self, hour: int, span: Span = WHOLE_HOUR) -> slice:
        """The trace's requests in a span of an hour, which is counted as the files count it."""
        if hour < -self._timing.begun:  # The trace repeats only after it has begun.
            return slice(0, 0)
        begins = int(self._timing.of_run(hour)) * MINUTES_PER_HOUR
        return slice(*self._minutes.searchsorted([begins + span.start, begins + span.end]).tolist())
