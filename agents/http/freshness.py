"""Parsing of the Cache-Control header (RFC 9111)."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

_DIRECTIVE = re.compile(r'([^\s,="]+)\s*(?:=\s*("(?:[^"\\]|\\.)*"|[^\s,]*))?')
_FLAGS = ("no-cache", "no-store", "only-if-cached")
_LONGEST_S = 2**31


class Control(NamedTuple):
    """A request's Cache-Control directives.

    `max-stale` is left out. It permits a stale response and does not require one, and these caches
    never serve one.
    """

    no_cache: bool = False
    no_store: bool = False
    only_if_cached: bool = False
    max_age_s: float = math.inf
    min_fresh_s: float = 0

    @lru_cache(maxsize=64)  # noqa: B019 - a tuple of numbers, and nearly always the same
    def header(self) -> str:
        stated = [name for name, is_set in zip(_FLAGS, self, strict=False) if is_set]
        if self.max_age_s < math.inf:
            stated.append(f"max-age={self.max_age_s:.0f}")
        if self.min_fresh_s > 0:
            stated.append(f"min-fresh={self.min_fresh_s:.0f}")
        return ", ".join(stated)

    def accepts(self, age_s: float, lifetime_s: float) -> bool:
        """Whether these directives allow a stored response of this age and lifetime."""
        forced = self.no_cache or self.no_store or age_s >= self.max_age_s
        return not forced and age_s + self.min_fresh_s < lifetime_s


def parse_control(lines: Iterable[str]) -> Control:
    """The directives in a request's Cache-Control lines, which are read as one list.

    Of two values for a directive the stricter counts, and a malformed value is taken as 0.
    """
    return _control(", ".join(lines))


@lru_cache(maxsize=64)
def _control(text: str) -> Control:
    stated = directives(text)
    no_cache, no_store, only_if_cached = (flag in stated for flag in _FLAGS)
    max_age_s = min(stated.get("max-age", [math.inf]))
    min_fresh_s = max(stated.get("min-fresh", [0]))
    return Control(no_cache, no_store, only_if_cached, max_age_s, min_fresh_s)


@lru_cache(maxsize=64)
def directives(text: str) -> Mapping[str, Sequence[float]]:
    """The values of each directive in a Cache-Control header, in seconds, by lower-case name."""
    found = defaultdict(list)
    for name, value in _DIRECTIVE.findall(text):
        found[name.lower()].append(seconds(value.strip('"')) or 0)
    return dict(found)


def seconds(text: str) -> int | None:
    if not (text.isascii() and text.isdigit()):
        return None
    return min(_LONGEST_S, int(text.lstrip("0")[:12] or 0))
