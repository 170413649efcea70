"""The daemon's web face and SDN backend in this process, with no switch ever connecting."""

import asyncio
from contextlib import asynccontextmanager, closing
from pathlib import Path

import aiohttp
from aiohttp.test_utils import TestClient, TestServer

from common.wall_clock import WallClock
from controller.backends.sdn.backend import SdnBackend
from controller.backends.sdn.openflow.layout import default_wiring
from controller.backends.sdn.source import AgentReports
from controller.daemon.engine import Engine
from controller.daemon.main import make_sdn_app
from controller.daemon.state.store import Store
from tests.support.networks import world_of

TOKEN = "a-token-of-some-length"
WORLD = world_of()


DENVER = WORLD.network.find("Denver")


def sdn_engine(world, store):
    backend = SdnBackend(world, default_wiring(world.network), store, WallClock(), assembly_s=0)
    return Engine(world, store, AgentReports(backend), backend, WallClock())


@asynccontextmanager
async def daemon(state=Path(":memory:")):
    with closing(Store(state, WORLD)) as store:
        engine = sdn_engine(WORLD, store)
        server = TestServer(make_sdn_app(engine, engine.backend, TOKEN, ["lab.example"]))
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
