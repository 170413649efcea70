"""No client can hold a connection for ever by sending or taking nothing."""

import asyncio
import socket
from contextlib import asynccontextmanager, suppress

import pytest
from aiohttp import web

from agents.content import PART_BYTES
from agents.http import patience
from tests.support.application import behind_caches
from tests.support.line import CACHES, ORIGIN, line

POST = "POST /upload HTTP/1.1\r\nHost: a\r\n"


@pytest.fixture(autouse=True)
def _little_patience(monkeypatch):
    for limit in ("IDLE_S", "PAUSE_S", "UNREAD_S"):
        monkeypatch.setattr(patience, limit, 0.4)


@asynccontextmanager
async def connected(address, port, source="127.0.0.1"):
    """The limit on time only ends a hang."""
    reader, writer = await asyncio.open_connection(address, port, local_addr=(source, 0))
    try:
        async with asyncio.timeout(10):
            yield reader, writer
    finally:
        writer.close()


async def until_closed(reader):
    received = 0
    with suppress(ConnectionError):
        while data := await reader.read(2**16):
            received += len(data)
    return received


@pytest.mark.parametrize("address", [CACHES[0], ORIGIN], ids=["cache", "origin"])
@pytest.mark.parametrize(
    "sent",
    [
        "",
        "GET /me HT",
        f"{POST}Content-Length: 10\r\n\r\nhalf",
        f"{POST}Content-Length: {3 * PART_BYTES}\r\n\r\n{'x' * (PART_BYTES + 1)}",
        f"{POST}Transfer-Encoding: chunked\r\n\r\n4\r\nhalf\r\n",
    ],
    ids=["nothing", "head", "small body", "large body", "chunks"],
)
async def test_a_request_that_stops_half_way_is_cut_off(address, sent):
    async with behind_caches() as net, connected(address, net.port) as (reader, writer):
        writer.write(sent.encode())
        assert await until_closed(reader) == 0


async def test_an_upload_that_keeps_coming_may_take_longer_than_a_pause():
    async with behind_caches() as net, connected(CACHES[0], net.port) as (reader, writer):
        writer.write(f"{POST}Content-Length: 12\r\n\r\n".encode())
        for _ in range(12):
            await asyncio.sleep(0.05)
            writer.write(b"x")
        assert await reader.readline() == b"HTTP/1.1 200 OK\r\n"


async def test_a_silent_peer_is_cut_off():
    async with line() as net, connected(CACHES[1], net.port, source=CACHES[0]) as (reader, _):
        assert await until_closed(reader) == 0


@pytest.mark.slow
@pytest.mark.parametrize("control", ["no-store", "max-age=60"])
async def test_a_client_that_takes_nothing_is_cut_off(control):
    async def large(request):
        return web.Response(body=bytes(size), headers={"Cache-Control": control, "ETag": '"1"'})

    size = 30 * 10**6
    async with (
        behind_caches(web.get("/large", large)) as net,
        connected(CACHES[0], net.port) as (reader, writer),
    ):
        writer.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**16)
        writer.write(b"GET /large HTTP/1.1\r\nHost: a\r\n\r\n")
        await reader.readline()
        await asyncio.sleep(2.5)
        assert await until_closed(reader) < size
