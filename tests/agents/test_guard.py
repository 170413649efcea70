import time

import pytest

from agents.caching.cache import Cache
from agents.caching.guard import live_strategy
from agents.caching.settings import Caching
from sunward.policy import Strategy, Visit
from tests.support.plugins import plugged


@pytest.mark.parametrize(
    ("fault", "reason"),
    [(lambda: 1 / 0, "ZeroDivisionError"), (lambda: time.sleep(60), "no answer")],
)
def test_a_strategy_that_raises_or_hangs_keeps_nothing_more_and_says_why(fault, reason):
    class Faulty(Strategy):
        def admits(self, visit, already_cached):
            return visit.key != 2 or fault()

    with plugged("caching.strategy", Faulty):
        cache = Cache(Caching(), live_strategy("mine", {}))
    kept = [cache.offer(Visit(0, key, (0,), 0), b"", False) for key in (1, 2, 3)]
    assert kept == [True, False, False]
    assert reason in cache.strategy.failure
