"""What placement policies need to know of a plan's routes and the demand on them."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from agents.content import home_server
from common.arrays import Bools, Floats, Ints
from common.units import SECONDS_PER_HOUR
from controller.design.tiers import DevicePower, Tier
from controller.planning.placement import none
from controller.planning.plan import Fill, Placement, Routes, Serving
from controller.planning.situation import Situation
from controller.world.demand.popularity import Listed
from controller.world.network import UNREACHABLE, Network
from controller.world.paths import Paths


class PlacementInputs:
    """A plan's routes and demand, in the terms that the placement policies work with.

    `caches` marks the routers that can hold content: awake, reporting, and joined to a server.
    `server_hops` has each router's distance from the nearest powered server.
    """

    def __init__(self, situation: Situation, routes: Routes) -> None:
        self.situation = situation
        self.paths = routes.paths
        self.network = network = situation.network
        self.settings = situation.scenario.placement
        self.capacity = situation.scenario.caching.chunks_per_router
        self.awake = situation.awake(routes)
        working = self.awake & situation.reporting
        self._graph = network.graph.within(routes.links_on & working[network.links].all(axis=1))
        self._serving = none.usual(situation, self.awake).serving
        servers = network.servers[working[network.servers] & self._serving]
        self.server_hops: Ints = self._graph.hops_from(servers).min(axis=0, initial=UNREACHABLE)
        self.caches: Bools = working & (self.server_hops != UNREACHABLE)
        self.forecast = situation.forecast(situation.hour)

    @cached_property
    def per_pair(self) -> Floats:
        """The requests of each client and server, before caching."""
        return self.situation.serving.per_pair(self.forecast, len(self.network.servers))

    def chunk_power(self) -> DevicePower:
        """The power model of a cache whose draw follows the chunks that are awake."""
        return DevicePower(
            w_per_unit_held=self.situation.scenario.power.cache_w / max(1, self.capacity)
        )

    def window(self) -> tuple[int, float, Listed]:
        """The hours between two replacements of content, their requests, and the items' ranking."""
        hours = 24 // self.settings.replacements_per_day
        hour = self.situation.hour
        first = hour - self.situation.scenario.hour_of_year(hour) % hours
        forecasts = map(self.situation.forecast, range(first, first + hours))
        requests = np.sum(
            [forecast.popularity * forecast.per_client.sum() for forecast in forecasts], axis=0
        )
        return hours, float(requests.sum()), Listed(requests / (requests.sum() or 1))

    def origin(self) -> Tier:
        """The servers, as the tier that answers what no cache does."""
        return Tier(self._deliver_j(np.zeros(self.network.size, dtype=bool)))

    def tier(self, members: Bools, cache: DevicePower, hours: int) -> Tier:
        """The caches at the routers that `members` marks, as one tier for so many hours."""
        caches = int(members.sum())
        mean_hops = self.server_hops[members].sum() / max(1, caches)
        fill_j = (mean_hops + 1) * self.settings.hop_j_per_chunk
        capacity = self.capacity if caches else 0
        return Tier.of(
            caches, cache, hours * SECONDS_PER_HOUR, fill_j, self._deliver_j(members), capacity
        )

    def fill(self, router: int, items: Sequence[int]) -> Fill:
        """A fill of a router's cache from the nearest server, since every origin has every item."""
        return Fill(self._graph.descend(router, self.server_hops), tuple(items))

    def pin(self, wanted: Mapping[int, Ints], whole_caches: bool = False) -> Placement:
        """A placement that pins the `wanted` items at each router, and lets other chunks sleep.

        A router holds an item only if requests for that item pass it.
        """
        passing = requests_through(
            self.network, self.paths, self.situation.serving, np.ones(len(self.network.clients))
        )
        chunks = np.zeros(self.network.size, dtype=np.int64)
        fills = []
        for router, items in sorted(wanted.items()):
            useful = items[passing[router, home_server(items, len(self.network.servers))] > 0]
            if len(useful):
                chunks[router] = self.capacity if whole_caches else len(useful)
                fills.append(self.fill(router, useful.tolist()))
        return Placement(chunks, self._serving, tuple(fills), pinned=True)

    def _deliver_j(self, members: Bools) -> float:
        """The mean energy to bring a chunk from the first member on a path, or else its server."""
        paths, pairs = self.paths, self.paths.pairs
        positions = np.arange(len(pairs)) - paths.starts[pairs]
        first = np.diff(paths.starts)
        at_member = members[paths.routers]
        np.minimum.at(first, pairs[at_member], positions[at_member])
        mean_hops = float(np.average(first + 1, weights=self.per_pair + 1e-12))
        return mean_hops * self.settings.hop_j_per_chunk


def requests_through(
    network: Network, paths: Paths, serving: Serving, per_client: Floats
) -> Floats:
    """The requests that pass each router, by router and home server.

    Each column is as if the clients asked for nothing but that server's items.
    """
    pairs = paths.pairs
    servers = len(network.servers)
    if serving.shares is not None:  # With shares, an item's home makes no difference.
        per_pair = (per_client[:, np.newaxis] * serving.shares).ravel()
        passing = np.bincount(paths.routers, per_pair[pairs], network.size).astype(np.float64)
        return np.repeat(passing[:, np.newaxis], servers, axis=1)
    cells = np.bincount(
        paths.routers * servers + pairs % servers,
        per_client[pairs // servers],
        network.size * servers,
    )
    return cells.astype(np.float64).reshape(network.size, servers)
