"""What a planner decides: each policy's answer, and the plan that they make up."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from agents.caching.settings import Caching
from common.arrays import Bools, Floats, Ints
from common.minutes import WHOLE_HOUR, Span
from controller.planning.memory import Memories
from controller.world.demand.requests import Forecast
from controller.world.network import Network
from controller.world.pairs import pairs_of
from controller.world.paths import Paths
from controller.world.pools import Load


@dataclass(frozen=True, eq=False)
class Routes:
    """A sleep policy's answer.

    `offered` are the links that routing was free to choose from. `idle` routers stay awake even
    with no link, and `unmet` names the limits that could not be kept. `members_on` says how many
    of each powered bundle are on, and without it all are. With a traffic matrix, `all_paths` has
    its pairs too. The planner fills `all_paths` in where a policy does not. `shortlist` has sets of
    links to be shown again in the next epoch, for a policy that does not use `situation.memory`.
    """

    paths: Paths
    links_on: Bools
    offered: Bools
    idle: tuple[int, ...] = ()
    unmet: tuple[str, ...] = ()
    members_on: Ints | None = None
    all_paths: Paths | None = None
    shortlist: Bools | None = None

    @classmethod
    def of_all(cls, network: Network, paths: Paths, links_on: Bools, offered: Bools) -> "Routes":
        """Routes from the paths of `Situation.route_all`, which include a traffic matrix's."""
        if network.matrix_pairs is None:
            return cls(paths, links_on, offered)
        return cls(paths.picked(pairs_of(network).content), links_on, offered, all_paths=paths)

    @property
    def every_path(self) -> Paths:
        return self.all_paths or self.paths

    def members(self, network: Network) -> Ints:
        """How many members of each link are on."""
        on = network.members
        if self.members_on is not None:
            on = self.members_on.clip(1, network.members)
        return np.asarray(on * self.links_on)

    def stretch(self, network: Network) -> float:
        return self.every_path.stretch(pairs_of(network).view)

    def most_extra_hops(self, network: Network) -> int:
        return int(self.every_path.extra_hops(pairs_of(network).view).max())


@dataclass(frozen=True)
class Fill:
    """The cache at `path[0]` fetches the `items` that it lacks from the server at `path[-1]`."""

    path: tuple[int, ...]
    items: tuple[int, ...]


@dataclass(frozen=True)
class Handover:
    """The cache at `path[0]` takes the best `chunks` of the one at `path[-1]`, which will sleep."""

    path: tuple[int, ...]
    chunks: int


@dataclass(frozen=True, eq=False)
class Placement:
    """A placement policy's answer.

    `chunks` is the powered size of each router's cache, and `serving` says which servers are on.
    `pinned` caches hold what the fills name, and nothing else. With `redirect`, a request goes to
    each server with that probability, whichever server it names.
    """

    chunks: Ints
    serving: Bools
    fills: tuple[Fill, ...] = ()
    handovers: tuple[Handover, ...] = ()
    pinned: bool = False
    redirect: Floats | None = None

    def caching(self, settings: Caching) -> Caching:
        return settings.model_copy(update={"strategy": "none"}) if self.pinned else settings


@dataclass(frozen=True, eq=False)
class Serving:
    """A serving policy's answer: the share of each client's requests that each server gets.

    `shares` is by client and server. With none, a request goes to its item's home server. Requests
    take the servers in turn, so that counts match the shares, or are `drawn` at random. Each pool
    powers what its load needs, or its `machines` if those are more.
    """

    shares: Floats | None = None
    drawn: bool = False
    machines: Ints | None = None

    @classmethod
    def redirected(cls, network: Network, redirect: Floats) -> "Serving":
        """The shares that a placement's `redirect` stands for, the same for every client."""
        return cls(np.tile(redirect / redirect.sum(), (len(network.clients), 1)), drawn=True)

    def per_pair(self, forecast: Forecast, servers: int) -> Floats:
        """The requests of each client and server before caching, in the order of `Paths`."""
        if self.shares is None:
            return forecast.per_pair(servers)
        return (forecast.per_client[:, np.newaxis] * self.shares).ravel()


@dataclass(frozen=True, eq=False)
class Pools:
    """The load that is expected, and the machines that each server powers for it."""

    load: Load
    machines: Ints


class Intact(NamedTuple):
    """The links, routers and servers that had not failed. One that has failed saves nothing."""

    links: Bools = np.ones(1, dtype=bool)
    routers: Bools = np.ones(1, dtype=bool)
    servers: Bools = np.ones(1, dtype=bool)


@dataclass(frozen=True, eq=False)
class Plan:
    """One epoch's decisions, with the reports that they rest on.

    The epoch is a `span` of an `hour`. `switched_at` is the time, in hours, at which each router
    last woke or fell asleep. `breaches` has the links or pools at which each of `routes.unmet` is
    broken. `reroute` gives the paths that the routing policy would take within some links.
    `memories` are what the policies leave for the next plan, and `notes` are for their author.
    """

    hour: int
    green_ratio: Floats
    reporting: Bools
    routes: Routes
    awake: Bools
    switched_at: Floats
    placement: Placement
    serving: Serving = field(default_factory=Serving)
    pools: Pools | None = None
    intact: Intact = field(default_factory=Intact)
    breaches: Mapping[str, Sequence[str]] = field(default_factory=dict)
    reroute: Callable[[Bools], Paths] | None = None
    span: Span = WHOLE_HOUR
    memories: Memories = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def paths(self) -> Paths:
        return self.routes.paths

    @property
    def links_on(self) -> Bools:
        return self.routes.links_on
