import re
import time

import numpy as np
import pytest

from agents.caching import guard
from agents.caching.cache import Cache
from agents.caching.guard import live_strategy
from agents.caching.settings import Caching
from agents.content import body_of
from agents.protocol import Poll, Tally, Wake
from sunward.policy import LeastRecentlyUsed, Strategy, Visit
from tests.support.evictions import FAULTY
from tests.support.line import line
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


async def served_under(rule, keys=None):
    """Fetch items through a cache of three, and return its tally as the controller reads it."""
    async with line() as net:
        router = net.routers[0]
        with plugged("caching.eviction", rule):
            wake = Wake.of(Caching(eviction="mine", chunks_per_router=3), {"mine": keys or {}})
            await router.obey(Wake.model_validate_json(wake.model_dump_json()))
        for item in (1, 2, 3, 1, 4, 5):
            assert (await net.get(f"/content/{item}"))[:2] == (200, body_of(item, 64))
        return Tally.model_validate_json((await router.obey(Poll())).model_dump_json())


async def test_a_rule_gets_its_keys_and_may_answer_in_numpys_integers():
    class Sorted(LeastRecentlyUsed):
        def __init__(self, *, sign: int):
            self.sign = sign

        def evict(self):
            key = self.ranking()[0]
            self.forget(key)
            return key

        def ranking(self):
            return np.array(sorted(self.order, key=lambda key: self.sign * key))

    tally = await served_under(Sorted, {"sign": -1})
    assert (tally.top_items, tally.eviction_failure) == ([1, 2, 5], None)


@pytest.mark.parametrize("fault", FAULTY)
async def test_lru_takes_over_from_a_faulty_rule_and_no_request_fails(fault):
    rule, said = FAULTY[fault]
    tally = await served_under(rule)
    assert re.search(said, tally.eviction_failure)
    assert tally.failure is None
    # The rule that never forgets has one good answer first, which is not that of LRU.
    assert tally.top_items == [5, 4, 3 if fault == "never forgets" else 1]


@pytest.mark.parametrize("method", ["__init__", "use", "evict", "ranking"])
async def test_lru_takes_over_from_a_rule_that_hangs(method, monkeypatch):
    monkeypatch.setattr(guard, "TIME_LIMIT_S", 0.1)
    rule = type("Hangs", (LeastRecentlyUsed,), {method: lambda *_: time.sleep(60)})
    tally = await served_under(rule)
    assert (tally.top_items, tally.eviction_failure) == ([5, 4, 1], "it gave no answer in 0.1 s.")


async def test_with_a_built_in_rule_nothing_is_sent_that_an_earlier_release_refuses():
    # A plug-in of another kind may have the name of a built-in rule, and keys of its own.
    wake = Wake.of(Caching(eviction="lfu"), {"lfu": {"depth": 1}})
    assert wake.model_dump().keys() == {"kind", "caching"}
    async with line() as net:
        assert "eviction_failure" not in (await net.routers[0].obey(Poll())).model_dump()
