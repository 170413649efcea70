"""The HTTP headers that caches write and read."""

import re
from collections.abc import Iterable
from datetime import UTC
from email.utils import parsedate_to_datetime
from functools import lru_cache
from typing import NamedTuple
from urllib.parse import quote

from multidict import CIMultiDict, MultiMapping

# Shared between messages, so copied before any change.
Fields = CIMultiDict[str]

SOURCE_ROUTE = "Sunward-Journey"
REQUEST_ID = "Sunward-Request"
CACHED_BIT = "Sunward-Cached"
CACHE_STATUS = "Cache-Status"
SUMMARY_PATH = "/summary"

MAX_FIELDS, MAX_FIELD_BYTES, MAX_HEAD_BYTES = 100, 2**14, 2**16
# RFC 9110, 7.6.1 and 11.7, and those that say how one connection carries a body.
_HOP_BY_HOP = {
    *("connection", "keep-alive", "proxy-connection", "te", "transfer-encoding", "upgrade"),
    *("proxy-authenticate", "proxy-authentication-info", "proxy-authorization"),
    *("content-length", "expect", "trailer", "http2-settings"),
}
_WAY = re.compile(r"([0-9]{1,5});([0-9]{0,5});([0-9]{1,5}(?:,[0-9]{1,5})*)")


def members(fields: MultiMapping[str], name: str) -> list[str]:
    """Those of a list, over any number of lines."""
    listed = (member.strip() for line in fields.getall(name, ()) for member in line.split(","))
    return [member for member in listed if member]


def end_to_end(fields: MultiMapping[str]) -> Fields:
    """What is passed on from a client or an application. Neither may speak as an agent."""
    dropped = _HOP_BY_HOP | {name.lower() for name in members(fields, "Connection")}
    return Fields(
        (name, _as_utf8(value))
        for name, value in fields.items()
        if name.lower() not in dropped and not name.lower().startswith("sunward-")
    )


def _as_utf8(value: str) -> str:
    """aiohttp would leave out the bytes that are not UTF-8. By custom they are Latin-1."""
    if value.isprintable():
        return value
    raw = value.encode(errors="surrogateescape")
    return value if raw.decode(errors="ignore") == value else raw.decode("latin-1")


def without(fields: Fields, names: Iterable[str]) -> Fields:
    kept = fields.copy()
    for name in names:
        kept.popall(name, None)
    return kept


def is_too_large(fields: MultiMapping[str]) -> bool:
    size = sum(len(name) + len(value) for name, value in fields.items())
    return len(fields) > MAX_FIELDS or size > MAX_HEAD_BYTES


def date_in(fields: Fields, name: str) -> float | None:
    """In seconds since 1970. None unless there is one line, with a date."""
    lines = fields.getall(name, ())
    try:
        moment = parsedate_to_datetime(lines[0] if len(lines) == 1 else "")
        return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    except (ValueError, OverflowError):
        return None


class SourceRoute(NamedTuple):
    """A request's path, fixed at the first router so that a new plan cannot bend it half-way.

    `server` is the one that the client dialled, and `origin` the one at the end of the path.
    With no origin, the last cache on the path is the source.
    """

    request: int
    server: int
    origin: int | None
    path: tuple[int, ...]

    def header(self) -> str:
        return f"{self.request};{_written(self.server, self.origin, self.path)}"


def parse_source_route(header: str, routers: int, servers: int) -> SourceRoute | None:
    """None unless it is well formed, names only what exists, and visits no router twice."""
    request, _, rest = header.partition(";")
    numbered = request.isascii() and request.isdigit() and len(request) <= 19
    way = _read(rest, routers, servers) if numbered and len(rest) <= MAX_FIELD_BYTES else None
    return way and SourceRoute(int(request), *way)


# Requests differ in their numbers, and share a few thousand paths.
@lru_cache(maxsize=2**13)
def _written(server: int, origin: int | None, path: tuple[int, ...]) -> str:
    return f"{server};{'' if origin is None else origin};{','.join(map(str, path))}"


@lru_cache(maxsize=2**13)
def _read(text: str, routers: int, servers: int) -> tuple[int, int | None, tuple[int, ...]] | None:
    if not (found := _WAY.fullmatch(text)):
        return None
    server, origin = int(found[1]), int(found[2]) if found[2] else None
    path = tuple(map(int, found[3].split(",")))
    sound = (
        len(set(path)) == len(path) and max(path) < routers and max(server, origin or 0) < servers
    )
    return (server, origin, path) if sound else None


@lru_cache(maxsize=4096)
def via_entry(router: str) -> str:
    """RFC 9110, 7.6.3. Percent-encoding makes any name a token."""
    return f"1.1 {quote(router, safe='+')}"


@lru_cache(maxsize=4096)
def status_entry(router: str, outcome: str) -> str:
    """RFC 9211. A name that cannot be a structured-field token goes in quotes."""
    name = quote(router, safe="+")
    return f"{name}; {outcome}" if name[0].isalpha() else f'"{name}"; {outcome}'


def was_hit(cache_status: str) -> bool:
    """The first entry is that of the cache nearest the origin."""
    return cache_status.partition(",")[0].endswith("; hit")
