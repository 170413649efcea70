"""Connections to neighbours, origins and servers.

A request crosses several such connections, and aiohttp's client would be most of a hop's cost.
"""

import asyncio
import contextlib
import time
from collections import defaultdict
from collections.abc import Mapping

import httptools

from agents.http.headers import Fields
from agents.http.messages import Response, error_response
from agents.http.wire import head_lines, read_response
from agents.namespace import Namespace

TIMEOUT_S = 10
_MAX_REPLY_BYTES = 2**21
_MOST_IDLE = 64


class _Connection(asyncio.Protocol):
    """Carries one exchange at a time. The `on_` methods are called by the parser."""

    def __init__(self) -> None:
        self._parser = httptools.HttpResponseParser(self)
        self._response: asyncio.Future[Response] | None = None
        self._fields = Fields()
        self._body: list[bytes] = []
        self._received = 0
        self._asked_at = 0.0
        self._timer: asyncio.TimerHandle | None = None
        self.transport: asyncio.Transport

    def exchange(self, request: bytes) -> asyncio.Future[Response]:
        self._fields = Fields()
        self._body = []
        self._received = 0
        self._asked_at = time.monotonic()
        self._response = asyncio.get_running_loop().create_future()
        self.transport.write(request)
        if not self._timer:
            self._watch()
        return self._response

    def _watch(self) -> None:
        """Fail the open exchange if it has timed out, or else look again later.

        One timer serves many exchanges, which is cheaper than setting one for each.
        """
        self._timer = None
        if self._response and not self._response.done():
            left_s = self._asked_at + TIMEOUT_S - time.monotonic()
            if left_s > 0:
                self._timer = asyncio.get_running_loop().call_later(left_s, self._watch)
            else:
                self._response.set_exception(TimeoutError())

    def data_received(self, data: bytes) -> None:
        self._received += len(data)
        try:
            self._parser.feed_data(data)
        except (httptools.HttpParserError, httptools.HttpParserUpgrade):
            self.transport.abort()
        if self._received > _MAX_REPLY_BYTES:
            self.transport.abort()

    def connection_lost(self, exc: Exception | None) -> None:
        if self._response and not self._response.done():
            self._response.set_exception(ConnectionResetError())

    def on_header(self, name: bytes, value: bytes) -> None:
        self._fields.add(name.decode(), value.decode(errors="surrogateescape"))

    def on_body(self, body: bytes) -> None:
        self._body.append(body)

    def on_message_complete(self) -> None:
        status = self._parser.get_status_code()
        body = b"".join(self._body)
        response = read_response(status, self._fields, body, self._asked_at)
        self._body = []
        if self._response and not self._response.done():
            self._response.set_result(response)
        if not self._parser.should_keep_alive():
            self.transport.close()


class Upstream:
    """A pool of connections, kept by address so that a link's can be closed before it goes down."""

    def __init__(self, namespace: Namespace, port: int) -> None:
        self._namespace, self._port = namespace, port
        self._idle: dict[str, list[_Connection]] = defaultdict(list)
        self._busy: dict[_Connection, str] = {}

    async def ask(
        self, address: str, target: str, fields: Mapping[str, str], body: bytes | None = None
    ) -> Response:
        """Send a GET, or a POST if there is a body, and return the response.

        A peer that is gone gives a 502, and a silent one a 504.
        """
        lines = head_lines(fields) + ("" if "Host" in fields else f"Host: {address}\r\n")
        method = "GET" if body is None else "POST"
        length = "" if body is None else f"Content-Length: {len(body)}\r\n"
        head = f"{method} {target} HTTP/1.1\r\n{lines}{length}\r\n"
        try:
            return await self._send(address, head.encode(errors="surrogateescape") + (body or b""))
        except TimeoutError:
            return error_response(504, f"{address} is silent.")
        except OSError:
            return error_response(502, f"{address} does not answer.")._replace(signal="broken")

    def hang_up(self, address: str) -> None:
        busy = [connection for connection, dialled in self._busy.items() if dialled == address]
        for connection in self._idle.pop(address, []) + busy:
            connection.transport.close()

    def close(self) -> None:
        for address in {*self._idle, *self._busy.values()}:
            self.hang_up(address)

    async def _send(self, address: str, request: bytes) -> Response:
        while self._idle[address]:
            kept = self._idle[address].pop()
            if not kept.transport.is_closing():
                # The peer may have just closed a kept connection.
                with contextlib.suppress(ConnectionError):
                    return await self._use(kept, address, request)
        return await self._use(await self._connect(address), address, request)

    async def _use(self, connection: _Connection, address: str, request: bytes) -> Response:
        self._busy[connection] = address
        try:
            response = await connection.exchange(request)
        except BaseException:
            connection.transport.abort()
            raise
        finally:
            del self._busy[connection]
        if len(self._idle[address]) < _MOST_IDLE:
            self._idle[address].append(connection)
        else:
            connection.transport.close()
        return response

    async def _connect(self, address: str) -> _Connection:
        loop = asyncio.get_running_loop()
        sock = self._namespace.client_socket()
        try:
            async with asyncio.timeout(TIMEOUT_S):
                await loop.sock_connect(sock, (address, self._port))
        except BaseException:
            sock.close()
            raise
        transport, connection = await loop.create_connection(_Connection, sock=sock)
        connection.transport = transport
        return connection
