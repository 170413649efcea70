"""What is asked of a cache or an origin, and what it replies, apart from any connection.

An item takes one message each way. Anything else is a *transfer*: the head goes first, and the
bodies follow in parts. Each message is small and finds its own way, so memory is bounded, and a
transfer outlives a change of path.
"""

import hashlib
import time
from collections.abc import Awaitable, Callable
from typing import Literal, NamedTuple

from agents.content import cache_key, content_path, item_in
from agents.http import headers
from agents.http.freshness import Control
from agents.http.headers import Fields

PLAIN_TEXT = {"Content-Type": "text/plain; charset=utf-8"}
# This many parts of one body may be asked for at once.
PARTS_AHEAD = 4
_SAFE_METHODS = ("GET", "HEAD", "OPTIONS")

Step = Literal["open", "upload", "read", "close"]


class Request(NamedTuple):
    """One message towards an origin: a whole request, or one step of a transfer.

    `target` is a path with its query, and `fields` are the client's headers. `more` says that parts
    of the body follow, and `size` is the length of the whole body, if known.
    """

    target: str
    control: Control = Control()
    fields: Fields = Fields()
    method: str = "GET"
    body: bytes = b""
    more: bool = False
    size: int | None = None
    transfer: str = ""
    step: Step = "open"
    part: int = 0
    version: str = ""

    @classmethod
    def for_item(cls, item: int, control: Control) -> "Request":
        return cls(content_path(item), control)

    @property
    def is_safe(self) -> bool:
        return self.method in _SAFE_METHODS

    @property
    def is_lookup(self) -> bool:
        """Whether a cache or any origin may answer, and the question be asked twice."""
        if self.step == "open":
            return self.method in ("GET", "HEAD") and not (self.body or self.more)
        return self.step == "read" and bool(self.version)

    def key(self, server: int, servers: int) -> int:
        """The cache key of the response. Only an item at its home has a key above 0."""
        if item := item_in(self.target):
            return cache_key(item, server, servers)
        host = self.fields.get("Host", "").lower()
        return -(2**60) - int(digest(server, host, self.target, self.version, self.part)[:14], 16)

    def for_part(self, part: int, head: "Response") -> "Request":
        """The request for one part of the body that follows `head`. Its `size` is that body's."""
        asked = self._replace(control=Control(), body=b"", more=False, step="read", part=part)
        return asked._replace(version=head.version, size=head.size)


class Response(NamedTuple):
    """One message towards a client: a whole response, its head, or one part of its body.

    `fields` are the origin's headers, and pass unchanged. `more` and `size` are as in a request.

    With a `version`, the body is in parts of equal size, which caches may keep and any origin
    may give. With none, it is read once and in order, from the origin that began it.

    `made_at` is when its age was 0, on our monotonic clock. It is `aged` once a cache has given
    it from its store. `lifetime_s` is None if it may not be stored, and `selected_by` stands for
    the request's headers that it varies on.

    A `signal` is no answer: the origin says to `wait` and ask again, or the path is `broken`.
    """

    status: int
    body: bytes = b""
    fields: Fields = Fields()
    via: str = ""
    cache_status: str = ""
    cached_bit: bool = False
    made_at: float = 0
    aged: bool = False
    more: bool = False
    size: int | None = None
    version: str = ""
    signal: str = ""
    lifetime_s: float | None = None
    selected_by: str = ""

    @property
    def age_s(self) -> float:
        return time.monotonic() - self.made_at

    @property
    def length(self) -> int | None:
        return self.size if self.more or self.size is not None else len(self.body)

    def for_store(self) -> "Response":
        return self._replace(via="", cache_status="", cached_bit=False, aged=True)

    def through(self, router: str, outcome: str, stored: bool = False) -> "Response":
        """The reply as it leaves `router` for the client."""
        via = headers.via_entry(router)
        status = headers.status_entry(router, f"{outcome}; stored" if stored else outcome)
        return self._replace(
            via=f"{self.via}, {via}" if self.via else via,
            cache_status=f"{self.cache_status}, {status}" if self.cache_status else status,
            cached_bit=self.cached_bit or stored,
        )

    def bare(self, status: int, fields: Fields) -> "Response":
        """A response about the same object, with this status and these fields and no body."""
        return self._replace(
            status=status, fields=fields, body=b"", more=False, size=None, version=""
        )

    def all_fields(self) -> Fields:
        fields = self.fields.copy()
        if self.via:
            fields.add("Via", self.via)
            fields.add(headers.CACHE_STATUS, self.cache_status)
        if self.cached_bit:
            fields[headers.CACHED_BIT] = "1"
        if self.aged:
            fields["Age"] = str(int(self.age_s))
        return fields


Send = Callable[[Request], Awaitable[Response]]
WAIT = Response(202, signal="wait")


def error_response(status: int, reason: str, **fields: str) -> Response:
    return Response(status, f"{reason}\n".encode(), Fields(PLAIN_TEXT | fields))


def digest(*facts: object) -> str:
    return hashlib.blake2b(ascii(facts).encode(), digest_size=12).hexdigest()
