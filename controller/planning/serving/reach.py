"""How far each server is from each client, and keeping the paths in use within the limit."""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from common.arrays import Bools, Floats
from controller.planning.plan import Routes
from controller.planning.routing import fastest
from controller.planning.situation import Situation
from controller.world.network import Network
from controller.world.paths import Paths

_ROUNDING_MS = 1e-9


class Reach:
    """What a serving policy chooses from. Every array is by client and server.

    A pair whose path is too slow is offered a faster one: over powered links if that will do, and
    else over any. It is installed only if the policy sends requests that way.
    """

    def __init__(self, situation: Situation, routes: Routes) -> None:
        self.routes = routes
        self._situation = situation
        self._network = situation.network
        limit = situation.scenario.serving.max_round_trip_ms
        self._limit_ms = np.inf if limit == "none" else limit + _ROUNDING_MS

    @cached_property
    def round_trip_ms(self) -> Floats:
        """Each pair's round trip, which is infinite with no path or no working server."""
        found, closed = self._table(self._offered[1]), self._situation.closed_pairs
        if closed is not None:
            found = np.where(closed, np.inf, found)
        return np.where(self._situation.working_servers, found, np.inf)

    @cached_property
    def within(self) -> Bools:
        """For each client and server, whether the round trip keeps serving.max_round_trip_ms."""
        return np.isfinite(self.round_trip_ms) & (self.round_trip_ms <= self._limit_ms)

    @cached_property
    def wakes_links(self) -> Bools:
        """For each client and server, whether their path crosses a link that is asleep."""
        return self._table(self.paths.total(self._network, ~self.routes.links_on)) > 0

    @cached_property
    def preferred(self) -> Bools:
        """Mark each client's servers that are within the round-trip limit over powered links.

        A client that has no such server gets its nearest.
        """
        free = self.within & ~self.wakes_links
        return np.where(free.any(axis=1, keepdims=True), free, _least(self.round_trip_ms))

    @cached_property
    def nearest(self) -> Bools:
        """Marks each client's nearest preferred server."""
        return _least(np.where(self.preferred, self.round_trip_ms, np.inf))

    @property
    def paths(self) -> Paths:
        """The path that each pair's requests would take."""
        return self._offered[0]

    def routes_for(self, used: Bools) -> Routes:
        """The routes, with the faster paths that the `used` pairs need."""
        routes, network = self.routes, self._network
        if self._limit_ms == np.inf:
            return routes
        slow = used.ravel() & (self._installed_ms > self._limit_ms)
        if not slow.any():
            return routes
        paths = routes.paths.swapped(slow, self.paths)
        before, needed = routes.paths.links_used(network), paths.links_used(network)
        # A policy that powers only what its paths use does not want the old ones kept.
        links_on = needed if np.array_equal(before, routes.links_on) else routes.links_on | needed
        sleep = self._situation.scenario.sleep
        if sleep.disjoint_paths or sleep.survive_failure or routes.all_paths:
            links_on = links_on | routes.links_on
        return replace(routes, paths=paths, links_on=links_on, offered=routes.offered | needed)

    @cached_property
    def _installed_ms(self) -> Floats:
        return self.routes.paths.round_trip_ms(self._network)

    @cached_property
    def _offered(self) -> tuple[Paths, Floats]:
        """Each pair's path and round trip, with a faster path in place of one too slow."""
        paths, trips_ms = self.routes.paths, self._installed_ms
        powered, usable = self.routes.links_on, self._situation.usable
        choices = [powered] if np.array_equal(powered, usable) else [powered, usable]
        for links in choices:
            slow = trips_ms > self._limit_ms
            if not slow.any():
                break
            faster, faster_ms = _fastest(self._network, links.tobytes())
            improved = slow & (faster_ms < trips_ms - _ROUNDING_MS)
            if improved.any():
                paths = paths.swapped(improved, faster)
                trips_ms = np.where(improved, faster_ms, trips_ms)
        return paths, trips_ms

    def _table(self, by_pair: Floats) -> Floats:
        return by_pair.reshape(len(self._network.clients), -1)


# The usable links are the same from hour to hour, and the powered ones often are.
@lru_cache(maxsize=4)
def _fastest(network: Network, links: bytes) -> tuple[Paths, Floats]:
    paths = fastest.within(network, network.graph.within(np.frombuffer(links, dtype=bool).copy()))
    return paths, paths.round_trip_ms(network)


def _least(values: Floats) -> Bools:
    """Marks the first least value of each row, unless that value is infinite."""
    first = np.arange(values.shape[1]) == values.argmin(axis=1)[:, np.newaxis]
    return np.asarray(first & np.isfinite(values))
