"""All the caches of a simulated network, built from the agents' own `Cache`.

This is the slow, general way. It runs any plug-in, and `kernel` is tested against it.
"""

from collections.abc import Collection
from typing import NamedTuple, Protocol

import numpy as np

from agents.caching.cache import Cache
from agents.caching.checked import Checked, checked_eviction
from agents.caching.strategies import STRATEGIES, Visit
from agents.protocol import Wake
from common.arrays import Ints
from controller.planning.plan import Plan
from controller.world.demand.requests import Requests
from controller.world.network import Graph

ORIGIN, FAILED = -1, -2


class Served(NamedTuple):
    """How some requests were served.

    For each request, `by` has the router whose cache answered, or ORIGIN or FAILED, and `hops` how
    far that was from the client. For each router, `visits` counts the requests that it handled.
    """

    by: Ints
    hops: Ints
    visits: Ints


class Caches(Protocol):
    def held(self, router: int) -> list[int]:
        """The items in a router's cache, the most valuable first."""

    def store(self, router: int, item: int) -> bool: ...

    def keep_only(self, router: int, items: Collection[int]) -> None: ...

    def resize(self, chunks: Ints) -> None: ...

    def connect(self, plan: Plan, powered: Graph) -> None:
        """Take a plan's paths and links, and exchange summaries."""

    def serve(self, requests: Requests, pairs: Ints) -> Served: ...


class PlainCaches:
    def __init__(self, routers: int, wake: Wake) -> None:
        settings, eviction_keys = wake.caching, wake.eviction_keys or {}
        strategy = STRATEGIES.bound(settings.strategy, wake.keys or {})
        self._caches = [
            Cache[bytes](settings, strategy(), checked_eviction(settings.eviction, eviction_keys))
            for _ in range(routers)
        ]
        self._paths: list[tuple[int, ...]] = []

    def held(self, router: int) -> list[int]:
        return self._caches[router].held()

    def store(self, router: int, item: int) -> bool:
        return self._caches[router].store(item, b"")

    def keep_only(self, router: int, items: Collection[int]) -> None:
        self._caches[router].keep_only(items)

    def resize(self, chunks: Ints) -> None:
        for cache, capacity in zip(self._caches, chunks.tolist(), strict=True):
            cache.resize(capacity)

    def connect(self, plan: Plan, powered: Graph) -> None:
        self._paths = list(plan.paths)
        for router, cache in enumerate(self._caches):
            cache.neighbours = {
                other: plan.green_ratio[other] for other in powered.around(router).tolist()
            }
        for router, cache in enumerate(self._caches):
            if cache.strategy.asks_neighbours:
                self._announce(router)

    def serve(self, requests: Requests, pairs: Ints) -> Served:
        visits = [0] * len(self._caches)
        rows = zip(requests.ids.tolist(), requests.items.tolist(), pairs.tolist(), strict=True)
        outcomes = [
            self._serve(request, item, self._paths[pair], visits) for request, item, pair in rows
        ]
        # A live router is asked for its ranking in every poll, so a wrong one must fail here too.
        for cache in self._caches:
            if isinstance(cache.eviction, Checked):
                cache.eviction.ranking()
        by, hops = np.array(outcomes, dtype=np.int64).reshape(-1, 2).T
        return Served(by, hops, np.array(visits))

    def _serve(
        self, request: int, item: int, path: tuple[int, ...], visits: list[int]
    ) -> tuple[int, int]:
        if not path:
            return FAILED, 0
        by = ORIGIN
        missed = []
        for position, router in enumerate(path):
            visits[router] += 1
            cache = self._caches[router]
            if cache.lookup(item) is not None:
                by = router
                break
            missed.append(Visit(request, item, path, position))
            neighbour = cache.neighbour_to_ask(missed[-1])
            if neighbour is not None:
                visits[neighbour] += 1
                if self._caches[neighbour].lookup(item) is not None:
                    by = neighbour
                    break
        already_cached = False
        for visit in reversed(missed):
            router = path[visit.position]
            already_cached |= self._caches[router].offer(visit, b"", already_cached)
            if self._caches[router].summary_due:
                self._announce(router)
        return by, len(missed) + 1

    def _announce(self, router: int) -> None:
        summary = self._caches[router].summarise()
        for neighbour in self._caches[router].neighbours:
            self._caches[neighbour].summaries[router] = summary
