"""The rules that choose which chunk leaves a full cache."""

from abc import ABC, abstractmethod
from collections import OrderedDict, defaultdict
from collections.abc import Iterable
from functools import cached_property

from common.registry import Registry
from common.shapes import Shape


class Eviction(ABC):
    """The base of eviction rules. Each cache has an instance of its own.

    A key is held from its first `use` until `evict` returns it.
    """

    @abstractmethod
    def use(self, key: int) -> None:
        """Note that `key` was stored or, if it is held already, served."""

    @abstractmethod
    def evict(self) -> int:
        """Forget one held key, and return it. The cache never asks while it is empty."""

    @abstractmethod
    def ranking(self) -> Iterable[int]:
        """Every held key once, the next to leave first.

        It may be asked for at any time, so it must change nothing.
        """


# The built-in rules make their state on first use, so that a subclass can take its own keys in an
# `__init__`, or as a dataclass, without calling theirs.
class LeastRecentlyUsed(Eviction):
    """The chunk that has gone unused for longest leaves."""

    @cached_property
    def order(self) -> OrderedDict[int, None]:
        """The held keys, the least recently used first."""
        return OrderedDict()

    def use(self, key: int) -> None:
        order = self.order
        order[key] = None
        order.move_to_end(key)

    def evict(self) -> int:
        return self.order.popitem(last=False)[0]

    def ranking(self) -> list[int]:
        return list(self.order)

    def forget(self, key: int) -> None:
        """Drop a held key, as a subclass must when its `evict` chooses another one."""
        del self.order[key]


class LeastFrequentlyUsed(Eviction):
    """Counts uses since a chunk was stored. Of equally used chunks, the least recent leaves."""

    @cached_property
    def _uses(self) -> dict[int, int]:
        return {}

    @cached_property
    def _by_uses(self) -> defaultdict[int, OrderedDict[int, None]]:
        return defaultdict(OrderedDict)

    def use(self, key: int) -> None:
        uses = self._unlist(key) + 1 if key in self._uses else 1
        self._uses[key] = uses
        self._by_uses[uses][key] = None

    def evict(self) -> int:
        key = next(iter(self._by_uses[min(self._by_uses)]))
        self._unlist(key)
        return key

    def ranking(self) -> list[int]:
        return [key for uses in sorted(self._by_uses) for key in self._by_uses[uses]]

    def uses(self, key: int) -> int:
        """How often a key was used since it was stored, or 0 if it is not held."""
        return self._uses.get(key, 0)

    def forget(self, key: int) -> None:
        """Drop a held key, as a subclass must when its `evict` chooses another one."""
        self._unlist(key)

    def _unlist(self, key: int) -> int:
        uses = self._uses.pop(key)
        del self._by_uses[uses][key]
        if not self._by_uses[uses]:
            del self._by_uses[uses]
        return uses


EVICTIONS = Registry[type[Eviction]](
    "sunward.eviction",
    Shape(base=Eviction),
    {"lru": LeastRecentlyUsed, "lfu": LeastFrequentlyUsed},
)


def check_eviction(name: str) -> str:
    """Return the name of a known and complete rule, or raise a ValueError that gives the fix."""
    rule = EVICTIONS[name]
    if not EVICTIONS.shape.fits(rule):
        written = EVICTIONS.shape.written(name)
        raise ValueError(f"{name!r} is no subclass of Eviction. Write it as: {written}")
    if lacking := " and ".join(sorted(rule.__abstractmethods__)):
        raise ValueError(
            f"{name!r} lacks {lacking}. Give it use(key), evict() and ranking(), or subclass "
            "LeastRecentlyUsed or LeastFrequentlyUsed."
        )
    return name
