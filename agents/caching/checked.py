"""Holds a plug-in's eviction rule to what a cache relies on, in a simulation and on a router."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from itertools import islice
from numbers import Integral
from typing import ParamSpec, TypeVar

from agents.caching.eviction import EVICTIONS, Eviction
from common.errors import raised

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


class EvictionError(Exception):
    """A plug-in's eviction rule raised, or gave an answer that the cache cannot act on."""


def checked_eviction(name: str, keys: Mapping[str, object]) -> Eviction:
    return EVICTIONS[name]() if name in EVICTIONS.built_in else Checked(name, keys)


class Checked(Eviction):
    """Wraps a plug-in's rule, and turns all that goes wrong in it into an EvictionError."""

    def __init__(self, name: str, keys: Mapping[str, object]) -> None:
        self._held: set[int] = set()
        self._rule = _run(EVICTIONS.bound(name, keys))

    def use(self, key: int) -> None:
        self._held.add(key)
        _run(self._rule.use, key)

    def evict(self) -> int:
        key = self._held_key(
            _run(self._rule.evict), "evict() returned", "It must forget a held key, and return it."
        )
        self._held.remove(key)
        return key

    def ranking(self) -> list[int]:
        fix = "It must list every held key once."
        answer: object = _run(self._rule.ranking)
        if not isinstance(answer, Iterable):
            raise EvictionError(f"ranking() returned {answer!r:.60}. {fix}")
        # One key too many shows the fault, so even an endless generator is cut short.
        listed: list[object] = _run(lambda: list(islice(answer, len(self._held) + 1)))
        keys = [self._held_key(key, "ranking() lists", fix) for key in listed]
        if len(set(keys)) < len(keys):
            [(repeated, _)] = Counter(keys).most_common(1)
            raise EvictionError(f"ranking() repeats {repeated}. {fix}")
        if len(keys) < len(self._held):
            raise EvictionError(f"ranking() leaves out {min(self._held.difference(keys))}. {fix}")
        return keys

    def _held_key(self, key: object, what: str, fix: str) -> int:
        """The key as a plain `int`, since NumPy's integers cannot be sent to the controller."""
        if isinstance(key, (int, Integral)) and int(key) in self._held:
            return int(key)
        raise EvictionError(f"{what} {key!r:.60}, which is not a key that the cache holds. {fix}")


def _run(
    work: Callable[Arguments, Answer], *given: Arguments.args, **named: Arguments.kwargs
) -> Answer:
    try:
        return work(*given, **named)
    except (Exception, SystemExit) as error:  # A plug-in may raise anything.
        raise EvictionError(raised(error)) from error
