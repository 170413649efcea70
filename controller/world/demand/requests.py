"""A run's requests, and what a planner may know of them beforehand."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Protocol

import numpy as np

from agents.content import home_server
from common.arrays import Floats, Ints
from common.minutes import MINUTES_PER_HOUR, WHOLE_HOUR, Span
from weather.horizon import Horizon, Method


@dataclass(frozen=True, eq=False)
class Requests:
    """Requests in the order in which they are made. `clients` has positions among the clients."""

    ids: Ints
    clients: Ints
    items: Ints

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True, eq=False)
class Forecast:
    """The requests an hour that each client makes, and the share of each item from 1 up."""

    per_client: Floats
    popularity: Floats

    def per_pair(self, servers: int) -> Floats:
        """Requests by pair, in the order of `Paths`."""
        return np.outer(self.per_client, server_shares(self.popularity, servers)).ravel()


class Demand(Protocol):
    sampled: bool  # This says whether `requests` gives only a sample of the `actual` demand.

    @property
    def catalogue(self) -> int: ...

    def requests(self, hour: int, span: Span = WHOLE_HOUR) -> Iterator[Requests]:
        """A span's requests, in batches of bounded size. A span always gives the same ones."""

    def played(self, hour: int, span: Span = WHOLE_HOUR) -> Ints:
        """How many of those `requests` each client makes."""

    def actual(self, hour: int, span: Span = WHOLE_HOUR) -> Forecast:
        """The demand that a span really brings. It is for the accounts, never a planner."""

    def by_step(self, hour: int, span: Span) -> Floats | None:
        """The `actual` requests an hour by step and client, or None if no step can differ."""

    def ahead(self, horizon: Horizon, hour: int, minute: int = 0) -> Floats:
        """The requests an hour to expect from that time on, by row of the horizon and client.

        Measured demand is never known in advance. With a nowcast, or with plans for less than an
        hour, its first row is foretold as the supply's is.
        """

    def popularity(self, method: Method, now: int, hour: int) -> Floats:
        """The share of each item that can be expected in `hour` while it is the hour `now`."""


def hour_forecast(demand: Demand, horizon: Horizon, now: int, hour: int) -> Forecast:
    """The demand that can be expected of a whole `hour` as the hour `now` begins."""
    now = min(now, hour)
    minutes = (hour - now + 1) * MINUTES_PER_HOUR
    by_hour = replace(horizon, minutes=minutes, interval_minutes=MINUTES_PER_HOUR)
    return Forecast(demand.ahead(by_hour, now)[-1], demand.popularity(horizon.method, now, hour))


def request_ids(seed: int, hour: int, first: int, count: int) -> Ints:
    """IDs that differ by seed and hour, since the caches' coin tosses follow from them."""
    return _first_id(seed, hour) + first + np.arange(count)


@lru_cache(maxsize=1)
def _first_id(seed: int, hour: int) -> int:
    return int(np.random.default_rng([seed, hour % 2**32, 1]).integers(2**61))


def server_shares(popularity: Floats, servers: int) -> Floats:
    """The share of the requests that each server gets, if each goes to its item's home."""
    homes = home_server(np.arange(1, len(popularity) + 1), servers)
    return np.bincount(homes, popularity, minlength=servers).astype(np.float64)
