"""An origin server. It holds the whole catalogue, and may front a folder or an application."""

import asyncio
import math
from collections.abc import AsyncIterator
from pathlib import Path

from aiohttp import web

from agents.channel import Agent
from agents.content import HTTP_PORT, PART_BYTES, body_of, item_in
from agents.http import headers, wire
from agents.http.assembly import Exchange
from agents.http.clients import whole
from agents.http.conditions import under_conditions
from agents.http.headers import Fields
from agents.http.listener import Listener
from agents.http.messages import PLAIN_TEXT, Request, Response, error_response
from agents.http.patience import read_small_body
from agents.http.resumption import Downloads
from agents.namespace import Namespace
from agents.protocol import AnswerBody, Done, EdgeSetup, OrderBody, Poll, Serve, Tally
from agents.sources.application import Application
from agents.sources.folder import Folder
from agents.sources.source import Reply, SourceError
from agents.sources.transfers import Transfers

# An item never changes.
_ITEM_FIELDS = PLAIN_TEXT | {"Cache-Control": "public, max-age=31536000", "Accept-Ranges": "bytes"}
_ONLY_ITEMS = "Content is at /content/ID, from 1 up. Other paths need content.folder or --origin."


class Origin(Agent):
    """The agent of an origin server.

    `application` is the URL of a web server in the same namespace, which gets every request that is
    not for an item.
    """

    role = "origin"

    def __init__(
        self,
        name: str,
        namespace: Namespace,
        port: int = HTTP_PORT,
        address: str = "",
        application: str | None = None,
    ) -> None:
        super().__init__(name)
        # Whoever runs the application sets `trouble` while the application is down.
        self.trouble: str | None = None
        self._application = Application(application, name, namespace) if application else None
        # Connections come from the caches, so transfers are limited and connections are not.
        self._listener = Listener(self._handle, namespace, port, address, most=math.inf)
        self._transfers = Transfers(self._open, self.counts)
        self._downloads = Downloads()
        self._setup = EdgeSetup(servers=[], catalogue=0, content_bytes=0)
        self._machines: int | None = None
        self._draining: asyncio.Task[None] | None = None

    async def obey(self, order: OrderBody) -> AnswerBody:
        match order:
            case EdgeSetup():
                self._setup = order
            case Serve():
                self._machines = order.machines
                await self._power(order.on)
            case Poll():
                app_trouble = self._application.trouble if self._application else None
                return Tally(
                    boot=self.boot,
                    counts=self.counted(order),
                    powered=self._listener.powered and not self._draining,
                    machines=self._machines,
                    failure=self.trouble or (app_trouble and app_trouble[:1000]),
                )
            case _:
                raise ValueError("an origin cannot do that")
        return Done()

    async def close(self) -> None:
        self._transfers.close()
        await self._power(False)
        if self._application:
            await self._application.close()

    async def _power(self, on: bool) -> None:
        if self._draining:
            self._draining.cancel()
        self._draining = None
        if on or not self._transfers:
            await self._listener.power(on)
        else:
            self._draining = asyncio.create_task(self._drain())

    async def _drain(self) -> None:
        """Power off once the open transfers have ended, since an upload cannot change origin."""
        while self._transfers:
            await asyncio.sleep(0.1)
        await self._listener.power(False)

    async def _handle(self, incoming: web.BaseRequest) -> web.StreamResponse:
        # A request with no source route comes straight from a client.
        if headers.SOURCE_ROUTE not in incoming.headers:
            return await Exchange(incoming, self._answer, self._downloads).respond()
        body = await read_small_body(incoming, PART_BYTES)
        request = wire.read_request(
            incoming.method, incoming.raw_path, Fields(incoming.headers), body
        )
        if isinstance(request, Response):
            return whole(request)
        return whole(wire.for_peer(await self._answer(request), request))

    async def _answer(self, request: Request) -> Response:
        if request.transfer:
            return await self._transfers.answer(request)
        setup = self._setup
        item = item_in(request.target.partition("?")[0])
        if not item or item > setup.catalogue:
            return error_response(404, f"The catalogue ends at {setup.catalogue}.")
        self.counts["served"] += 1
        fields = Fields(_ITEM_FIELDS, ETag=f'"{item}-{setup.content_bytes}"')
        return under_conditions(request, Response(200, body_of(item, setup.content_bytes), fields))

    async def _open(self, request: Request, body: AsyncIterator[bytes] | None) -> Reply:
        if self._application:
            return await self._application.open(request, body)
        if not self._setup.folder:
            raise SourceError(404, _ONLY_ITEMS)
        folder = Folder(Path(self._setup.folder), self._setup.max_age_s or 0)
        return await folder.open(request, body)
