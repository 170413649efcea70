"""What an origin needs of a source."""

from collections.abc import AsyncIterator, Awaitable, Callable
from typing import NamedTuple

from agents.http.messages import Request, Response
from agents.http.streams import Read


class SourceError(Exception):
    """A source's failure, with the status and the reason to give the client."""

    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status


class Reply(NamedTuple):
    """A head, and a body yet to be read. Equal `validator`s promise equal bytes, unless empty."""

    head: Response
    read: Read | None = None
    close: Callable[[], object] = lambda: None
    validator: str = ""


# A source is called with the request, and with the request's body if that comes in parts.
Source = Callable[[Request, AsyncIterator[bytes] | None], Awaitable[Reply]]
