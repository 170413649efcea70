"""The HTTP headers that caches write and read."""

import re
from collections.abc import Iterable
from datetime import UTC
from email.utils import parsedate_to_datetime
from functools import lru_cache
from typing import NamedTuple
from urllib.parse import quote

from multidict import CIMultiDict, MultiMapping

# Messages share their fields, so copy them before making any change.
Fields = CIMultiDict[str]

SOURCE_ROUTE = "Sunward-Journey"
REQUEST_ID = "Sunward-Request"
CACHED_BIT = "Sunward-Cached"
CACHE_STATUS = "Cache-Status"
SUMMARY_PATH = "/summary"

MAX_FIELDS = 100
MAX_FIELD_BYTES = 2**14
MAX_HEAD_BYTES = 2**16
# The hop-by-hop headers are those of RFC 9110, 7.6.1 and 11.7, and those that say how one
# connection carries a body.
_HOP_BY_HOP = {
    *("connection", "keep-alive", "proxy-connection", "te", "transfer-encoding", "upgrade"),
    *("proxy-authenticate", "proxy-authentication-info", "proxy-authorization"),
    *("content-length", "expect", "trailer", "http2-settings"),
}
_ROUTE = re.compile(r"([0-9]{1,5});([0-9]{0,5});([0-9]{1,5}(?:,[0-9]{1,5})*)")


def members(fields: MultiMapping[str], name: str) -> list[str]:
    """The members of a header that is a comma-separated list, over any number of lines."""
    listed = (member.strip() for line in fields.getall(name, ()) for member in line.split(","))
    return [member for member in listed if member]


def end_to_end(fields: MultiMapping[str]) -> Fields:
    """The headers to pass on from a client or an application.

    Hop-by-hop headers are dropped. So are Sunward's own, since only agents may send those.
    """
    dropped = _HOP_BY_HOP | {name.lower() for name in members(fields, "Connection")}
    return Fields(
        (name, _as_utf8(value))
        for name, value in fields.items()
        if name.lower() not in dropped and not name.lower().startswith("sunward-")
    )


def _as_utf8(value: str) -> str:
    """A header's value, read as Latin-1 if it is not valid UTF-8, as is the custom.

    aiohttp would otherwise leave out the bytes that are not UTF-8.
    """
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
    """A date header in seconds since 1970, or None unless it is one line with a valid date."""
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
        return f"{self.request};{_format_route(self.server, self.origin, self.path)}"


def parse_source_route(header: str, routers: int, servers: int) -> SourceRoute | None:
    """The route in a header, or None if the header is malformed.

    A route that names an unknown router or server, or visits a router twice, is malformed too.
    """
    request, _, rest = header.partition(";")
    numbered = request.isascii() and request.isdigit() and len(request) <= 19
    if not numbered or len(rest) > MAX_FIELD_BYTES:
        return None
    route = _parse_route(rest, routers, servers)
    return SourceRoute(int(request), *route) if route else None


# Requests differ in their numbers but share a few thousand paths, so the rest is cached.
@lru_cache(maxsize=2**13)
def _format_route(server: int, origin: int | None, path: tuple[int, ...]) -> str:
    return f"{server};{'' if origin is None else origin};{','.join(map(str, path))}"


@lru_cache(maxsize=2**13)
def _parse_route(
    text: str, routers: int, servers: int
) -> tuple[int, int | None, tuple[int, ...]] | None:
    if not (found := _ROUTE.fullmatch(text)):
        return None
    server = int(found[1])
    origin = int(found[2]) if found[2] else None
    path = tuple(map(int, found[3].split(",")))
    valid = (
        len(set(path)) == len(path) and max(path) < routers and max(server, origin or 0) < servers
    )
    return (server, origin, path) if valid else None


@lru_cache(maxsize=4096)
def via_entry(router: str) -> str:
    """A router's entry in `Via` (RFC 9110, 7.6.3). Percent-encoding makes any name a token."""
    return f"1.1 {quote(router, safe='+')}"


@lru_cache(maxsize=4096)
def status_entry(router: str, outcome: str) -> str:
    """A router's entry in `Cache-Status` (RFC 9211).

    A name that cannot be a structured-field token goes in quotes.
    """
    name = quote(router, safe="+")
    return f"{name}; {outcome}" if name[0].isalpha() else f'"{name}"; {outcome}'


def was_hit(cache_status: str) -> bool:
    """Whether a cache answered. The first entry tells, as that of the cache nearest the origin."""
    return cache_status.partition(",")[0].endswith("; hit")
