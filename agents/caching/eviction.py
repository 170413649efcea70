"""The rules that choose which chunk leaves a full cache."""

from collections import OrderedDict, defaultdict
from typing import Protocol


class Eviction(Protocol):
    def use(self, key: int) -> None:
        """Note that `key` was stored or served."""

    def evict(self) -> int:
        """Forget the least valuable key, and return it."""

    def ranking(self) -> list[int]:
        """Every key, the next to leave first."""


class LeastRecentlyUsed:
    def __init__(self) -> None:
        self._keys: OrderedDict[int, None] = OrderedDict()

    def use(self, key: int) -> None:
        self._keys[key] = None
        self._keys.move_to_end(key)

    def evict(self) -> int:
        return self._keys.popitem(last=False)[0]

    def ranking(self) -> list[int]:
        return list(self._keys)


class LeastFrequentlyUsed:
    """Counts uses since a chunk was stored. Of equally used chunks, the least recent leaves."""

    def __init__(self) -> None:
        self._uses: dict[int, int] = {}
        self._by_uses: defaultdict[int, OrderedDict[int, None]] = defaultdict(OrderedDict)

    def use(self, key: int) -> None:
        uses = self._forget(key) + 1 if key in self._uses else 1
        self._uses[key] = uses
        self._by_uses[uses][key] = None

    def evict(self) -> int:
        key = next(iter(self._by_uses[min(self._by_uses)]))
        self._forget(key)
        return key

    def ranking(self) -> list[int]:
        return [key for uses in sorted(self._by_uses) for key in self._by_uses[uses]]

    def _forget(self, key: int) -> int:
        uses = self._uses.pop(key)
        del self._by_uses[uses][key]
        if not self._by_uses[uses]:
            del self._by_uses[uses]
        return uses


EVICTIONS: dict[str, type[Eviction]] = {"lru": LeastRecentlyUsed, "lfu": LeastFrequentlyUsed}
