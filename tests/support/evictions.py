"""Eviction rules that go wrong, each with what its user must be told."""

import itertools
import sys

from sunward.policy import LeastRecentlyUsed


def _with(**methods):
    return type("Faulty", (LeastRecentlyUsed,), methods)


def _lazy_ranking(self):
    yield 1 / 0


_HERE = r" at .*support/evictions\.py, line \d+\."
FAULTY = {
    "raises at once": (_with(__init__=lambda self: 1 / 0), "ZeroDivisionError.*" + _HERE),
    "raises in use": (_with(use=lambda self, key: {}[key]), "KeyError.*" + _HERE),
    "exits in evict": (_with(evict=lambda self: sys.exit(3)), "SystemExit.*" + _HERE),
    "raises in a generator": (_with(ranking=_lazy_ranking), "ZeroDivisionError.*" + _HERE),
    "evicts a stranger": (_with(evict=lambda self: -7), r"evict\(\) returned -7, which is not"),
    "evicts nothing": (_with(evict=lambda self: None), r"evict\(\) returned None"),
    "evicts a list": (_with(evict=lambda self: [1]), r"evict\(\) returned \[1\]"),
    "never forgets": (_with(evict=lambda self: min(self.order)), "not a key that the cache holds"),
    "ranks nothing": (_with(ranking=lambda self: None), r"ranking\(\) returned None"),
    "ranks too few": (_with(ranking=lambda self: list(self.order)[1:]), "leaves out"),
    "ranks a stranger": (_with(ranking=lambda self: [-7, *self.order]), "lists -7, which is not"),
    "ranks for ever": (_with(ranking=lambda self: itertools.cycle(self.order)), "repeats"),
}
