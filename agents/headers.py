"""The HTTP headers that caches write and read."""

import re
from typing import NamedTuple
from urllib.parse import quote

JOURNEY = "Sunward-Journey"
REQUEST_ID = "Sunward-Request"
CACHED_BIT = "Sunward-Cached"
CACHE_STATUS = "Cache-Status"
SUMMARY_PATH = "/summary"

_JOURNEY = re.compile(r"([0-9]{1,19});([0-9]{1,5});([0-9]{1,5}(?:,[0-9]{1,5})*)")


class Journey(NamedTuple):
    """A request's path, fixed at the first router so that a new plan cannot bend it half-way."""

    request: int
    server: int
    path: tuple[int, ...]

    def header(self) -> str:
        return f"{self.request};{self.server};{','.join(map(str, self.path))}"


def parse_journey(header: str) -> Journey | None:
    """None unless it is well formed and visits no router twice."""
    found = _JOURNEY.fullmatch(header)
    if not found:
        return None
    path = tuple(map(int, found[3].split(",")))
    return Journey(int(found[1]), int(found[2]), path) if len(set(path)) == len(path) else None


def via_entry(router: str) -> str:
    """RFC 9110, 7.6.3. Percent-encoding makes any name a token."""
    return f"1.1 {quote(router, safe='+')}"


def status_entry(router: str, outcome: str) -> str:
    """RFC 9211. A name that cannot be a structured-field token goes in quotes."""
    name = quote(router, safe="+")
    return f"{name}; {outcome}" if name[0].isalpha() else f'"{name}"; {outcome}'


def was_hit(cache_status: str) -> bool:
    """The first entry is that of the cache nearest the origin."""
    return cache_status.partition(",")[0].endswith("; hit")
