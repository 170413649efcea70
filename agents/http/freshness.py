"""Cache-Control, as RFC 9111 has it."""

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
    """A request's directives. `max-stale` only permits, so nothing stale is ever served."""

    no_cache: bool = False
    no_store: bool = False
    only_if_cached: bool = False
    max_age_s: float = math.inf
    min_fresh_s: float = 0

    @lru_cache(maxsize=64)  # noqa: B019 - a tuple of numbers, and nearly always the same
    def header(self) -> str:
        flags = [name for name, is_set in zip(_FLAGS, self, strict=False) if is_set]
        ages = [f"max-age={self.max_age_s:.0f}"] * (self.max_age_s < math.inf)
        fresh = [f"min-fresh={self.min_fresh_s:.0f}"] * (self.min_fresh_s > 0)
        return ", ".join(flags + ages + fresh)

    def accepts(self, age_s: float, lifetime_s: float) -> bool:
        """Whether a request with these directives may be given that stored response."""
        forced = self.no_cache or self.no_store or age_s >= self.max_age_s
        return not forced and age_s + self.min_fresh_s < lifetime_s


def parse_control(lines: Iterable[str]) -> Control:
    """Several lines are one list. Of two values the stricter counts, and a bad one is 0."""
    return _control(", ".join(lines))


@lru_cache(maxsize=64)
def _control(text: str) -> Control:
    said = directives(text)
    no_cache, no_store, only_if_cached = (flag in said for flag in _FLAGS)
    ages = min(said.get("max-age", [math.inf])), max(said.get("min-fresh", [0]))
    return Control(no_cache, no_store, only_if_cached, *ages)


@lru_cache(maxsize=64)
def directives(text: str) -> Mapping[str, Sequence[float]]:
    """Each one's values, in seconds."""
    found = defaultdict(list)
    for name, value in _DIRECTIVE.findall(text):
        found[name.lower()].append(seconds(value.strip('"')) or 0)
    return dict(found)


def seconds(text: str) -> int | None:
    if not (text.isascii() and text.isdigit()):
        return None
    return min(_LONGEST_S, int(text.lstrip("0")[:12] or 0))
