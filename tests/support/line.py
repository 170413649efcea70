"""Real agents and real HTTP on loopback. The first cache listens where clients dial the server."""

import asyncio
import socket
from contextlib import AsyncExitStack, asynccontextmanager

import aiohttp
from yarl import URL

from agents.caching.settings import Caching
from agents.namespace import Namespace
from agents.origin import Origin
from agents.protocol import (
    EdgeSetup,
    RouterSetup,
    Serve,
    Sleep,
    Steer,
    Wake,
)
from agents.router import RouterAgent
from weather.supply import Equipment
from weather.turbines import load_turbine

NAMES = ["Edge", "Zürich, <b>", "9th", "Side"]
CACHES = [f"127.0.1.{number}" for number in range(1, 5)]
ORIGIN = "127.0.1.9"
EDGE = EdgeSetup(servers=CACHES[:1], catalogue=100, content_bytes=64)


class Line:
    """Routers 0, 1 and 2 lead to the origin. Router 3 hangs off router 0."""

    def __init__(self, session, application):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.session = session
        self.routers = [
            RouterAgent(name, Namespace(), self.port, address)
            for name, address in zip(NAMES, CACHES, strict=True)
        ]
        self.origin = Origin("origin", Namespace(), self.port, ORIGIN, application)

    async def get(self, path="/content/1", router=0, method="GET", more=(), data=None, **fields):
        url = URL(f"http://{CACHES[router]}:{self.port}{path}", encoded=True)
        options = {"headers": [*fields.items(), *more], "data": data, "allow_redirects": False}
        async with self.session.request(method, url, **options) as response:
            return response.status, await response.read(), response.headers

    def url(self, path):
        return f"http://{CACHES[0]}:{self.port}{path}"

    async def reroute(self):
        """Through router 3, with router 1 gone."""
        await self.routers[0].obey(Steer(routes={0: (0, 3, 2)}))
        await self.routers[1].obey(Sleep())

    def grow_older(self, seconds):
        for router in self.routers:
            cache = router._cache.relay.cache
            for key in cache.held():
                older = (held._replace(made_at=held.made_at - seconds) for held in cache.peek(key))
                cache.renew(key, tuple(older))


@asynccontextmanager
async def line(strategy="all", application=None, chunks=32, **origin):
    async with AsyncExitStack() as stack:
        session = aiohttp.ClientSession(cookie_jar=aiohttp.DummyCookieJar(), auto_decompress=False)
        net = Line(await stack.enter_async_context(session), application)
        for agent in (*net.routers, net.origin):
            stack.push_async_callback(agent.close)
        await net.origin.obey(EDGE.model_copy(update=origin))
        await net.origin.obey(Serve(on=True))
        common = {"caches": CACHES, "servers": CACHES[:1], "origins": [ORIGIN], "full_draw_w": 1}
        for number, router in enumerate(net.routers):
            await router.obey(
                RouterSetup(number=number, equipment=Equipment(load_turbine("hy5")), **common)
            )
            await router.obey(
                Wake(caching=Caching(strategy=strategy, summary_every=1, chunks_per_router=chunks))
            )
        await net.routers[0].obey(Steer(routes={0: (0, 1, 2)}))
        yield net


def on_line(strategy="all"):
    def decorate(test):
        async def scenario():
            async with line(strategy) as net:
                await test(net)

        def run():
            asyncio.run(scenario())

        return run

    return decorate
