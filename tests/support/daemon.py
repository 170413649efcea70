"""The daemon in this process, with no switches."""

import asyncio
from contextlib import asynccontextmanager, closing
from pathlib import Path

import aiohttp
from aiohttp.test_utils import TestClient, TestServer

from controller.backends.sdn.openflow.layout import default_wiring
from controller.daemon.engine import Engine
from controller.daemon.state.store import Store
from controller.daemon.web.app import make_app
from tests.support.networks import world_of

TOKEN = "a-token-of-some-length"
WORLD = world_of()


DENVER = WORLD.network.find("Denver")


@asynccontextmanager
async def daemon(state=Path(":memory:")):
    with closing(Store(state, WORLD.network.names)) as store:
        engine = Engine(WORLD, default_wiring(WORLD.network), store)
        server = TestServer(make_app(engine, TOKEN, ["lab.example"]))
        async with TestClient(server, headers={"Authorization": f"Bearer {TOKEN}"}) as client:
            yield engine, client


def with_daemon(test):
    async def scenario():
        async with daemon() as (engine, client):
            await test(engine, client)

    return lambda: asyncio.run(scenario())


async def feed(client, *files, **fields):
    form = aiohttp.FormData(fields)
    for number, data in enumerate(files):
        form.add_field("file", data, filename=f"site{number}.csv")
    response = await client.post("/api/v1/feeds", data=form)
    return response.status, await response.json()
