"""A cache's end of a connection from another cache.

A request crosses several such connections. They need little of HTTP, so they avoid aiohttp's cost.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable
from http import HTTPStatus
from typing import NamedTuple

import httptools

from agents.http import patience
from agents.http.headers import Fields
from agents.http.messages import Response, error_response
from agents.http.wire import head_lines

_MAX_REQUEST_BYTES = 2**20
_PHRASES = {status.value: status.phrase for status in HTTPStatus}


class PeerRequest(NamedTuple):
    method: str
    target: str
    fields: Fields
    body: bytes


class PeerConnection(asyncio.Protocol):
    """Serves one request at a time, and sends only the status, fields and body of each answer.

    The `on_` methods are called by the parser.
    """

    def __init__(
        self, answer: Callable[[PeerRequest], Awaitable[Response]], transport: asyncio.Transport
    ) -> None:
        self._answer = answer
        self._transport = transport
        self._parser = httptools.HttpRequestParser(self)
        self._work: asyncio.Task[None] | None = None
        self._target = b""
        self._body = b""
        self._received = 0
        self._fields = Fields()
        self._idle_since = time.monotonic()
        self._watch()

    def _watch(self) -> None:
        """Drop the connection if it has been idle too long, or else look again later.

        One timer serves many requests, which is cheaper than setting one for each.
        """
        idle_s = 0 if self._work else time.monotonic() - self._idle_since
        if idle_s < patience.IDLE_S:
            loop = asyncio.get_running_loop()
            self._timer = loop.call_later(patience.IDLE_S - idle_s, self._watch)
        else:
            self._transport.abort()

    def data_received(self, data: bytes) -> None:
        self._received += len(data)
        try:
            if self._received > _MAX_REQUEST_BYTES:
                raise httptools.HttpParserError
            self._parser.feed_data(data)
        except (httptools.HttpParserError, httptools.HttpParserUpgrade):
            self._write(
                error_response(400, "That is not a request that a cache takes."), keep_alive=False
            )

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        if self._work:
            self._work.cancel()

    def on_url(self, part: bytes) -> None:
        self._target += part

    def on_header(self, name: bytes, value: bytes) -> None:
        self._fields.add(name.decode(), value.decode(errors="surrogateescape"))

    def on_body(self, part: bytes) -> None:
        self._body += part

    def on_message_complete(self) -> None:
        if self._work:
            raise ValueError("pipelined")  # The parser passes this exception on as its own error.
        method = self._parser.get_method().decode()
        target = self._target.decode(errors="surrogateescape")
        request = PeerRequest(method, target, self._fields, self._body)
        self._target = b""
        self._body = b""
        self._received = 0
        self._fields = Fields()
        self._work = asyncio.create_task(self._serve(request, self._parser.should_keep_alive()))

    async def _serve(self, request: PeerRequest, keep_alive: bool) -> None:
        try:
            self._write(await self._answer(request), keep_alive, request.method != "HEAD")
        except Exception:
            self._transport.abort()  # Without an abort, the peer would wait for an answer.
            raise
        finally:
            self._work = None
            self._idle_since = time.monotonic()

    def _write(self, response: Response, keep_alive: bool, with_body: bool = True) -> None:
        if self._transport.is_closing():
            return
        lines = head_lines(response.fields)
        length = "" if response.status == 204 else f"Content-Length: {len(response.body)}\r\n"
        head = (
            f"HTTP/1.1 {response.status} {_PHRASES.get(response.status, '')}\r\n{lines}{length}\r\n"
        )
        body = response.body if with_body else b""
        self._transport.write(head.encode(errors="surrogateescape") + body)
        if not keep_alive:
            self._transport.close()
