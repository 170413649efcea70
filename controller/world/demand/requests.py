"""An hour's requests, and what a planner may know of them beforehand."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from agents.content import home_server
from common.arrays import Floats, Ints
from weather.forecasts import Method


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
    """Requests expected from each client in an hour, and the share of each item from 1 up."""

    per_client: Floats
    popularity: Floats

    def per_pair(self, servers: int) -> Floats:
        """Requests by pair, in the order of `Paths`."""
        return np.outer(self.per_client, server_shares(self.popularity, servers)).ravel()


class Demand(Protocol):
    sampled: bool  # This says whether `requests` gives only a sample of the `actual` demand.

    @property
    def catalogue(self) -> int: ...

    def requests(self, hour: int) -> Iterator[Requests]:
        """An hour's requests, in batches of bounded size. An hour always gives the same ones."""

    def played(self, hour: int) -> Ints:
        """How many of an hour's `requests` each client makes."""

    def actual(self, hour: int) -> Forecast:
        """The demand that an hour really brings. It is for the accounts, never a planner."""

    def forecast(self, method: Method, now: int, hour: int, nowcast: bool = False) -> Forecast:
        """The demand that can be expected of `hour` as the hour `now` begins."""

    def ahead(self, method: Method, now: int, hours: int, nowcast: bool = False) -> Floats:
        """The requests to expect as `now` begins, by hour from then on and by client.

        With `nowcast`, measured demand's first hour is foretold as the supply's is.
        """


def request_ids(seed: int, hour: int, first: int, count: int) -> Ints:
    """IDs that differ by seed and hour, since the caches' coin tosses follow from them."""
    base = int(np.random.default_rng([seed, hour % 2**32, 1]).integers(2**61))
    return base + first + np.arange(count)


def server_shares(popularity: Floats, servers: int) -> Floats:
    """The share of the requests that each server gets, if each goes to its item's home."""
    homes = home_server(np.arange(1, len(popularity) + 1), servers)
    return np.bincount(homes, popularity, minlength=servers).astype(np.float64)
