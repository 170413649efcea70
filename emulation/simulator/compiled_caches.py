"""The compiled kernel, with the same methods as `PlainCaches`."""

from collections.abc import Collection

import numpy as np

from agents.caching.bloom import filter_bytes
from agents.caching.eviction import EVICTIONS, LeastFrequentlyUsed, LeastRecentlyUsed
from agents.caching.settings import Caching
from agents.caching.strategies import STRATEGIES, All, Cachedbit, NeighbourSearch, Strategy
from common.arrays import Ints
from controller.planning.plan import Plan
from controller.world.demand.requests import Requests
from controller.world.network import Graph
from emulation.simulator import kernel
from emulation.simulator.caches import Served

_KERNEL_STRATEGIES = {
    Strategy: kernel.NONE,
    All: kernel.ALL,
    Cachedbit: kernel.CACHEDBIT,
    NeighbourSearch: kernel.NBSC,
}
_KERNEL_EVICTIONS = LeastRecentlyUsed, LeastFrequentlyUsed


def is_compiled(settings: Caching) -> bool:
    """Whether the kernel has both the strategy and the eviction rule."""
    return (
        STRATEGIES[settings.strategy] in _KERNEL_STRATEGIES
        and EVICTIONS[settings.eviction] in _KERNEL_EVICTIONS
    )


class CompiledCaches:
    def __init__(self, routers: int, settings: Caching, catalogue: int) -> None:
        self._settings = settings
        self._lfu = EVICTIONS[settings.eviction] is LeastFrequentlyUsed
        self._strategy = STRATEGIES[settings.strategy]
        self._most = min(settings.chunks_per_router, catalogue)
        self._slots = np.zeros((routers, self._most + 1, kernel.FIELDS), dtype=np.int32)
        self._slots[:, :, kernel.SPARE] = np.arange(self._most + 1)
        self._buckets = np.zeros((routers, 4 << self._most.bit_length()), dtype=np.int32)
        self._state = np.zeros((routers, 3), dtype=np.int64)
        self._state[:, kernel.CAPACITY] = self._most
        size = filter_bytes(settings.chunks_per_router, settings.summary_bits_per_chunk)
        self._summaries = np.zeros(
            (routers, size if self._strategy.asks_neighbours else 1), dtype=np.uint8
        )

    def held(self, router: int) -> list[int]:
        keys: list[int] = kernel.held(self._slots, self._state, router).tolist()
        return keys

    def store(self, router: int, item: int) -> bool:
        return kernel.store(self._slots, self._buckets, self._state, router, item, self._lfu)

    def keep_only(self, router: int, items: Collection[int]) -> None:
        kept = [key for key in reversed(self.held(router)) if key in items]
        sizes = self._state[:, kernel.SIZE].copy()
        if len(kept) < sizes[router]:
            sizes[router] = 0
            kernel.shrink(self._slots, self._buckets, self._state, sizes)
            for key in kept:
                self.store(router, key)

    def resize(self, chunks: Ints) -> None:
        self._state[:, kernel.CAPACITY] = np.minimum(chunks, self._most)
        kernel.shrink(self._slots, self._buckets, self._state, chunks)

    def connect(self, plan: Plan, powered: Graph) -> None:
        paths = plan.paths
        self._network = (
            paths.starts,
            paths.routers,
            powered.starts,
            powered.neighbours,
            plan.green_ratio,
        )
        if self._strategy.asks_neighbours:
            for router in range(len(self._state)):
                kernel.announce(self._slots, self._state, self._summaries, router)

    def serve(self, requests: Requests, pairs: Ints) -> Served:
        settings = self._settings
        caches = self._slots, self._buckets, self._state, self._summaries
        greenest = settings.neighbour == "greenest"
        rules = _KERNEL_STRATEGIES[self._strategy], self._lfu, greenest, settings.summary_every
        return Served(
            *kernel.serve(caches, rules, self._network, requests.ids, requests.items, pairs)
        )
