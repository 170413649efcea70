"""A plug-in strategy on a live router, where it must not fail a request or stop the agent."""

import logging
import signal
from collections.abc import Callable, Mapping

from agents.caching.strategies import STRATEGIES, Strategy, Visit
from common.errors import raised

log = logging.getLogger(__name__)
TIME_LIMIT_S = 0.5


class _TimeLimitError(BaseException):
    """Interrupts a slow plug-in. It is no `Exception`, so the plug-in's handlers let it through."""


def live_strategy(name: str, keys: Mapping[str, object]) -> Strategy:
    return STRATEGIES[name]() if name in STRATEGIES.built_in else Guarded(name, keys)


class Guarded(Strategy):
    """Wraps a plug-in's strategy, and gives it up once it has raised or hung.

    From then on the cache admits nothing, and `failure` says why.
    """

    def __init__(self, name: str, keys: Mapping[str, object]) -> None:
        self.failure: str | None = None
        self._name = name
        self._inner = Strategy()
        self._attempt(lambda: self._make(keys))

    def admits(self, visit: Visit, already_cached: bool) -> bool:
        return self._attempt(lambda: self._inner.admits(visit, already_cached))

    def _make(self, keys: Mapping[str, object]) -> None:
        self._inner = STRATEGIES.bound(self._name, keys)()
        self.asks_neighbours = self._inner.asks_neighbours

    def _attempt(self, work: Callable[[], object]) -> bool:
        try:
            return self.failure is None and _in_time(work)
        except _TimeLimitError:
            self.failure = f"it gave no answer in {TIME_LIMIT_S:g} s."
        except (Exception, SystemExit) as error:  # A plug-in may raise anything.
            self.failure = raised(error)[:1000]
        log.warning("The strategy %r failed: %s", self._name, self.failure)
        return False


def _in_time(work: Callable[[], object]) -> bool:
    def interrupt(*_: object) -> None:
        raise _TimeLimitError

    handler = signal.signal(signal.SIGALRM, interrupt)
    timer = signal.setitimer(signal.ITIMER_REAL, TIME_LIMIT_S)
    try:
        return bool(work())
    finally:
        signal.setitimer(signal.ITIMER_REAL, *timer)
        signal.signal(signal.SIGALRM, handler)
