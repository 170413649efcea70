"""Plug-ins on a live router, where they must not fail a request or stop the agent."""

import logging
import signal
from collections.abc import Callable, Mapping
from typing import TypeVar

from agents.caching.checked import Checked, EvictionError
from agents.caching.eviction import EVICTIONS, Eviction, LeastRecentlyUsed
from agents.caching.strategies import STRATEGIES, Strategy, Visit
from common.errors import raised

log = logging.getLogger(__name__)
TIME_LIMIT_S = 0.5
Answer = TypeVar("Answer")


class _TimeLimitError(BaseException):
    """Interrupts a slow plug-in. It is no `Exception`, so the plug-in's handlers let it through."""


def live_strategy(name: str, keys: Mapping[str, object]) -> Strategy:
    return STRATEGIES[name]() if name in STRATEGIES.built_in else GuardedStrategy(name, keys)


def live_eviction(name: str, keys: Mapping[str, object]) -> Eviction:
    return EVICTIONS[name]() if name in EVICTIONS.built_in else GuardedEviction(name, keys)


def failure_of(policy: Strategy | Eviction) -> str | None:
    """Why a cache's strategy or eviction rule was given up, or None if it was not."""
    return policy.failure if isinstance(policy, Guard) else None


class Guard:
    """Runs a plug-in's code, and gives it up once it has raised, hung or broken a rule.

    From then on, `failure` says why.
    """

    def __init__(self, kind: str, name: str) -> None:
        self.failure: str | None = None
        self._kind, self._name = kind, name

    def _attempt(self, work: Callable[[], Answer]) -> Answer | None:
        """The answer of the work, or None if the plug-in fails now or has failed before."""
        if self.failure is not None:
            return None
        try:
            return _in_time(work)
        except _TimeLimitError:
            failure = f"it gave no answer in {TIME_LIMIT_S:g} s."
        except EvictionError as error:
            failure = str(error)
        except (Exception, SystemExit) as error:  # A plug-in may raise anything.
            failure = raised(error)
        self.failure = failure[:1000]
        log.warning("The %s %r failed: %s", self._kind, self._name, self.failure)
        return None


class GuardedStrategy(Guard, Strategy):
    """A plug-in's strategy. Once it has failed, the cache admits nothing."""

    def __init__(self, name: str, keys: Mapping[str, object]) -> None:
        super().__init__("strategy", name)
        self._attempt(lambda: self._make(name, keys))

    def admits(self, visit: Visit, already_cached: bool) -> bool:
        return bool(self._attempt(lambda: bool(self._inner.admits(visit, already_cached))))

    def _make(self, name: str, keys: Mapping[str, object]) -> None:
        self._inner = STRATEGIES.bound(name, keys)()
        self.asks_neighbours = self._inner.asks_neighbours


class GuardedEviction(Guard, Eviction):
    """A plug-in's eviction rule. Once it has failed, `lru` takes over.

    That one sees every use from the start, so the cache loses nothing in the change.
    """

    def __init__(self, name: str, keys: Mapping[str, object]) -> None:
        super().__init__("eviction rule", name)
        self._fallback = LeastRecentlyUsed()
        self._attempt(lambda: self._make(name, keys))

    def use(self, key: int) -> None:
        self._fallback.use(key)
        self._attempt(lambda: self._inner.use(key))

    def evict(self) -> int:
        key = self._attempt(lambda: self._inner.evict())
        if key is None:
            return self._fallback.evict()
        self._fallback.forget(key)
        return key

    def ranking(self) -> list[int]:
        keys = self._attempt(lambda: self._inner.ranking())
        return self._fallback.ranking() if keys is None else keys

    def _make(self, name: str, keys: Mapping[str, object]) -> None:
        self._inner = Checked(name, keys)


def _in_time(work: Callable[[], Answer]) -> Answer:
    def interrupt(*_: object) -> None:
        raise _TimeLimitError

    handler = signal.signal(signal.SIGALRM, interrupt)
    timer = signal.setitimer(signal.ITIMER_REAL, TIME_LIMIT_S)
    try:
        return work()
    finally:
        signal.setitimer(signal.ITIMER_REAL, *timer)
        signal.signal(signal.SIGALRM, handler)
