"""One router's cache: what it holds, what it knows of its neighbours, and what it decides."""

from collections.abc import Collection, Mapping
from typing import Generic, TypeVar

from agents.caching import bloom
from agents.caching.eviction import EVICTIONS, Eviction
from agents.caching.settings import Caching
from agents.caching.strategies import NEIGHBOUR_TOSS, STRATEGIES, Strategy, Visit

Held = TypeVar("Held")


class Cache(Generic[Held]):
    """A store of chunks by key, with a strategy for what to keep and a rule for what to evict.

    `neighbours` has the green ratio of each router at the far end of a powered link.
    """

    def __init__(
        self, settings: Caching, strategy: Strategy | None = None, eviction: Eviction | None = None
    ) -> None:
        self.settings = settings
        self.strategy = strategy or STRATEGIES[settings.strategy]()
        self.eviction = EVICTIONS[settings.eviction]() if eviction is None else eviction
        self.neighbours: Mapping[int, float] = {}
        self.summaries: dict[int, bytes] = {}
        self.capacity = settings.chunks_per_router
        self._bodies: dict[int, Held] = {}
        self._stored_since_summary = 0

    def __len__(self) -> int:
        return len(self._bodies)

    def __contains__(self, key: int) -> bool:
        return key in self._bodies

    def held(self) -> list[int]:
        """The keys, the most valuable first."""
        return list(self.eviction.ranking())[::-1]

    def resize(self, capacity: int) -> None:
        self.capacity = capacity
        self._shrink_to(capacity)

    def lookup(self, key: int) -> Held | None:
        body = self._bodies.get(key)
        if body is not None:
            self.eviction.use(key)
        return body

    def peek(self, key: int) -> Held | None:
        """Look a key up without counting that as a use."""
        return self._bodies.get(key)

    def keep_only(self, keys: Collection[int]) -> None:
        kept = {key: self._bodies[key] for key in self.eviction.ranking() if key in keys}
        if len(kept) < len(self._bodies):
            self._shrink_to(0)
            for key, body in kept.items():
                self.store(key, body)

    def offer(self, visit: Visit, body: Held, already_cached: bool) -> bool:
        """Show the cache a response on its way to the client, and return whether it was kept."""
        return self.strategy.admits(visit, already_cached) and self.store(visit.key, body)

    def renew(self, key: int, body: Held) -> None:
        """Replace the body held under `key`. Do nothing if the key is not held."""
        if key in self._bodies:
            self._bodies[key] = body

    def store(self, key: int, body: Held) -> bool:
        if not self.capacity or key in self._bodies:
            return False
        self._shrink_to(self.capacity - 1)
        self._bodies[key] = body
        self.eviction.use(key)
        self._stored_since_summary += 1
        return True

    def neighbour_to_ask(self, visit: Visit) -> int | None:
        """A neighbour whose summary claims the chunk. The claim may be false or stale."""
        if not self.strategy.asks_neighbours:
            return None
        came_from = visit.path[visit.position - 1] if visit.position else None
        claimants = [
            neighbour
            for neighbour in sorted(self.neighbours.keys() & self.summaries.keys())
            if neighbour != came_from and bloom.may_hold(self.summaries[neighbour], visit.key)
        ]
        if not claimants:
            return None
        if self.settings.neighbour == "greenest":
            return max(claimants, key=self.neighbours.__getitem__)
        return claimants[int(visit.chance(NEIGHBOUR_TOSS) * len(claimants))]

    @property
    def summary_due(self) -> bool:
        return (
            self.strategy.asks_neighbours
            and self._stored_since_summary >= self.settings.summary_every
        )

    def summarise(self) -> bytes:
        self._stored_since_summary = 0
        settings = self.settings
        size = bloom.filter_bytes(settings.chunks_per_router, settings.summary_bits_per_chunk)
        return bloom.summarise(self._bodies, size)

    def _shrink_to(self, chunks: int) -> None:
        while len(self._bodies) > chunks:
            del self._bodies[self.eviction.evict()]
