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
    """In the order in which they are made. Clients are positions in the list of clients."""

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
    sampled: bool  # then `requests` are only a sample of what is `actual`

    @property
    def catalogue(self) -> int: ...

    def requests(self, hour: int) -> Iterator[Requests]:
        """The same for the same hour, in batches of bounded size."""

    def played(self, hour: int) -> Ints:
        """How many of them each client makes."""

    def actual(self, hour: int) -> Forecast:
        """What that hour really brings. It is for the accounts, and never for a planner."""

    def forecast(self, method: Method, now: int, hour: int) -> Forecast:
        """What can be expected of that hour as `now` begins."""

    def ahead(self, method: Method, now: int, hours: int) -> Floats:
        """The same by hour from `now` on, and by client."""


def request_ids(seed: int, hour: int, first: int, count: int) -> Ints:
    """IDs that differ by seed and hour, since the caches' coin tosses follow from them."""
    base = int(np.random.default_rng([seed, hour % 2**32, 1]).integers(2**61))
    return base + first + np.arange(count)


def server_shares(popularity: Floats, servers: int) -> Floats:
    homes = home_server(np.arange(1, len(popularity) + 1), servers)
    return np.bincount(homes, popularity, minlength=servers).astype(np.float64)
