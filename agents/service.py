"""A cache's HTTP service. The switch steers a client's port 80 here, whichever server it dials."""

import asyncio
import contextlib
import itertools
import re
import secrets
from collections import Counter
from collections.abc import Awaitable
from dataclasses import dataclass
from functools import partial
from typing import Any

from aiohttp import web

from agents import protocol
from agents.caching.hashing import chance, pick, turn
from agents.caching.strategies import REDIRECTION_TOSS
from agents.http import headers, wire
from agents.http.assembly import Exchange
from agents.http.downstream import PeerConnection, PeerRequest
from agents.http.headers import SourceRoute, parse_source_route
from agents.http.messages import Request, Response, error_response
from agents.http.resumption import Downloads
from agents.protocol import Steer
from agents.relay import Relay

_SUMMARY = re.compile(headers.SUMMARY_PATH + "/([0-9]{1,5})")
# A request may stay this long on a path that was replaced.
OLD_PATH_S = 0.5
# A request waits this long for a broken path to be replaced.
REROUTE_S = 3


@dataclass
class _Destination:
    """Where the messages of one request go: the `server` dialled, and the `origin` chosen."""

    server: int
    request: int
    turn: int | None = None
    origin: int | None = None
    path: tuple[int, ...] = ()


class ContentService:
    def __init__(self, relay: Relay, counts: Counter[protocol.Counter]) -> None:
        self.relay = relay
        self._counts = counts
        self._downloads = Downloads()
        self._routes: dict[int, tuple[int, ...]] = {}
        self._replaced: dict[int, asyncio.Future[None]] = {}
        self._redirect: list[float] | None = None
        self._in_turn = False
        # Items take turns apart from transfers, so that they go where the simulator sends them.
        self._item_turns = itertools.count()
        self._transfer_turns = itertools.count()
        self._steered = asyncio.Event()
        # This holds the messages under way, each with its destination if it entered the network
        # here.
        self._in_flight: dict[asyncio.Future[None], _Destination | None] = {}

    async def steer(self, order: Steer, drain_s: float) -> None:
        """Take new routes, and wait for the requests that entered here and still use old ones."""
        same_shares = order.redirect == self._redirect
        routes = order.routes
        self._redirect = order.redirect
        self._in_turn = bool(order.in_turn)
        for server in list(self._replaced):
            if routes.get(server) != self._routes.get(server):
                self._replaced.pop(server).set_result(None)
        self._routes = routes
        self._steered.set()
        outdated = {
            finished
            for finished, to in self._in_flight.items()
            if to and not (same_shares and to.path == routes.get(to.origin or 0))
        }
        if outdated:
            await asyncio.wait(outdated, timeout=drain_s)

    def divert(self, transport: asyncio.Transport) -> PeerConnection | None:
        """The protocol for a connection from another cache, or None for one from a client.

        Whoever dials a server's address is a client.
        """
        dialled = transport.get_extra_info("sockname")[0]
        if dialled in self.relay.setup.servers:
            return None
        return PeerConnection(self._answer_peer, transport)

    async def handle(self, incoming: web.BaseRequest) -> web.StreamResponse:
        """Answer a client's request."""
        server = self.relay.setup.servers.index(incoming.get_extra_info("sockname")[0])
        send = partial(self._send, _Destination(server, _request_id(incoming)))
        exchange = Exchange(incoming, send, self._downloads)
        try:
            return await exchange.respond()
        finally:
            head = exchange.head
            if exchange.request and exchange.request.transfer and head:
                ok = head.status < 500 and not exchange.cut_short
                self._counts["outside_ok" if ok else "outside_failed"] += 1
                self._counts["outside_hit"] += ok and headers.was_hit(head.cache_status)

    async def _answer_peer(self, incoming: PeerRequest) -> Response:
        setup = self.relay.setup
        stated = incoming.fields.get(headers.SOURCE_ROUTE, "")
        if not stated and (sender := _SUMMARY.fullmatch(incoming.target)):
            return self._take_summary(int(sender[1]), incoming.body)
        route = parse_source_route(stated, len(setup.caches), len(setup.servers))
        if route is None:
            return error_response(
                400, f"{headers.SOURCE_ROUTE} is absent or wrong. Ask a server's address."
            )
        request = wire.read_request(
            incoming.method, incoming.target, incoming.fields, incoming.body
        )
        if isinstance(request, Response):
            return request
        return wire.for_peer(await self._tracked(self.relay.fetch(request, route)), request)

    async def _tracked(self, work: Awaitable[Response], to: _Destination | None = None) -> Response:
        """Await one message's answer, and list the message as in flight until then.

        A drain therefore waits for one part of a file, and not for a whole download.
        """
        finished = asyncio.get_running_loop().create_future()
        self._in_flight[finished] = to
        try:
            return await work
        finally:
            del self._in_flight[finished]
            finished.set_result(None)

    async def drain(self, timeout_s: float) -> None:
        """Wait for the requests that have begun. Later ones do not hold this up."""
        if self._in_flight:
            await asyncio.wait(set(self._in_flight), timeout=timeout_s)

    async def _send(self, to: _Destination, request: Request) -> Response:
        response = await self._tracked(self._enter(to, request), to)
        if request.version and response.status not in (200, 202):
            # The head may have come from a cache, which had it from another origin.
            for origin in sorted(self._routes.keys() - {to.origin}):
                to.origin = origin
                response = await self._tracked(self._enter(to, request), to)
                if response.status < 300:
                    break
        return response

    async def _enter(self, to: _Destination, request: Request) -> Response:
        """Send a client's request down its path, and again if that breaks and a new one comes."""
        # An agent that has just started gets its routes in a moment.
        if not self._steered.is_set():
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._steered.wait(), REROUTE_S)
        while (origin := self._choose_route(to, request)) is not None:
            replaced = self._replaced.setdefault(origin, asyncio.get_running_loop().create_future())
            route = SourceRoute(to.request, to.server, origin, to.path)
            attempt = asyncio.create_task(self.relay.fetch(request, route))
            try:
                either: list[asyncio.Future[Any]] = [attempt, replaced]
                await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
                if not attempt.done():
                    await asyncio.wait([attempt], timeout=OLD_PATH_S)
            finally:
                attempt.cancel()
            if not attempt.done():
                continue
            if attempt.result().signal == "broken":
                await asyncio.wait([replaced], timeout=REROUTE_S)
                if replaced.done():
                    continue
            return attempt.result()
        return error_response(503, "There is no path to that server.")

    def _choose_route(self, to: _Destination, request: Request) -> int | None:
        """Set the origin and path in `to`, and return the origin, or None if there is no path.

        A transfer stays with its origin, and keeps its last path if the plan has none. Only a
        lookup can move to another origin.
        """
        stays = request.transfer and (self._routes.get(to.origin or 0) or not request.is_lookup)
        if to.origin is None or not stays:
            if to.turn is None:
                turns = self._transfer_turns if request.transfer else self._item_turns
                to.turn = next(turns) if self._redirect else 0
            to.origin = self._origin_for(to.server, to.request, to.turn)
            to.path = ()
        to.path = self._routes.get(to.origin) or to.path
        return to.origin if to.path else None

    def _origin_for(self, server: int, request: int, number: int) -> int:
        if self._redirect is None:
            return server
        router = self.relay.setup.number
        toss = turn(number, router) if self._in_turn else chance(request, router, REDIRECTION_TOSS)
        return pick(self._redirect, toss)

    def _take_summary(self, sender: int, summary: bytes) -> Response:
        if sender >= len(self.relay.setup.caches):
            return error_response(400, "There is no such router.")
        if not summary:
            return error_response(400, "The summary is empty.")
        self.relay.cache.summaries[sender] = summary
        return Response(204, b"")


def _request_id(request: web.BaseRequest) -> int:
    """The number that the client gave its request, or else a random one.

    Sunward's own clients number their requests, so that a run can be repeated.
    """
    given = request.headers.get(headers.REQUEST_ID, "")
    is_number = re.fullmatch("[0-9]{1,19}", given) and int(given) < 2**63
    return int(given) if is_number else secrets.randbits(62)
