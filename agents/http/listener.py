"""An HTTP service that can be powered off and on."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import cast

from aiohttp import web

from agents.http import headers, patience
from agents.namespace import Namespace

Handler = Callable[[web.BaseRequest], Awaitable[web.StreamResponse]]
# A diverter returns the protocol that takes over a connection, or None to leave it to the handler.
Diverter = Callable[[asyncio.Transport], asyncio.Protocol | None]
MAX_CONNECTIONS = 512
_FULL = f"Over {MAX_CONNECTIONS} connections are open here. Close some.\n"


class Listener:
    def __init__(
        self,
        handler: Handler,
        namespace: Namespace,
        port: int,
        address: str = "",
        divert: Diverter = lambda transport: None,
        most: float = MAX_CONNECTIONS,
    ) -> None:
        self._most = most
        self._handler = handler
        self._namespace = namespace
        self._divert = divert
        self._port, self._address = port, address
        self._serving: tuple[asyncio.Server, web.Server] | None = None
        self._diverted: set[asyncio.Transport] = set()

    @property
    def powered(self) -> bool:
        return self._serving is not None

    async def power(self, on: bool) -> None:
        if on and self._serving is None:
            listening = self._namespace.listen(self._port, self._address)
            patience.limit_unread_time(listening)
            http = web.Server(
                self._handler,
                access_log=None,
                handler_cancellation=True,
                auto_decompress=False,
                keepalive_timeout=patience.IDLE_S,
                max_line_size=headers.MAX_FIELD_BYTES,
                max_field_size=headers.MAX_FIELD_BYTES,
                # Twice the limit leaves room for the headers that agents add.
                max_headers=2 * headers.MAX_FIELDS,
            )
            server = await asyncio.get_running_loop().create_server(
                lambda: _Dispatcher(lambda transport: self._protocol_for(transport, http)),
                sock=listening,
            )
            self._serving = server, http
        elif not on and self._serving is not None:
            server, http = self._serving
            self._serving = None
            server.close()
            while self._diverted:
                self._diverted.pop().close()
            http.pre_shutdown()
            await http.shutdown(timeout=1)

    def _protocol_for(self, transport: asyncio.Transport, http: web.Server) -> asyncio.Protocol:
        protocol = self._divert(transport)
        if protocol is None:
            return http() if len(http.connections) < self._most else _Refusal()
        self._diverted = {old for old in self._diverted if not old.is_closing()} | {transport}
        return protocol


class _Refusal(asyncio.Protocol):
    """Answers 503 to a connection that is over the limit.

    It stays open for a moment, since closing with bytes unread would lose the client that answer.
    """

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        head = "HTTP/1.1 503 Service Unavailable\r\nConnection: close\r\nRetry-After: 1\r\n"
        answer = f"{head}Content-Length: {len(_FULL)}\r\n\r\n{_FULL}"
        cast(asyncio.Transport, transport).write(answer.encode())
        asyncio.get_running_loop().call_later(1, transport.close)


class _Dispatcher(asyncio.Protocol):
    """Hands a new connection to the protocol that suits it."""

    def __init__(self, choose: Callable[[asyncio.Transport], asyncio.Protocol]) -> None:
        self._choose = choose

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        protocol = self._choose(cast(asyncio.Transport, transport))
        transport.set_protocol(protocol)
        protocol.connection_made(transport)
