import asyncio
from contextlib import asynccontextmanager

import aiohttp
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agents.caching import bloom
from agents.caching.settings import Caching
from agents.client import Client
from agents.content import body_of
from agents.http import headers, upstream
from agents.http.messages import Response
from agents.namespace import Namespace
from agents.protocol import (
    Fetch,
    Poll,
    Settle,
    Sleep,
    Steer,
    Transfer,
    Wake,
)
from agents.router import DRAIN_S
from tests.support.fuzzing import damaged
from tests.support.line import CACHES, EDGE, line, on_line


@on_line()
async def test_via_names_the_path_and_a_repeat_is_a_hit(net):
    status, body, fields = await net.get()
    assert (status, body) == (200, body_of(1, 64))
    assert fields["Via"] == "1.1 9th, 1.1 Z%C3%BCrich%2C%20%3Cb%3E, 1.1 Edge"
    assert fields["Cache-Status"].startswith('"9th"; fwd=uri-miss; stored, Z%C3')
    assert (await net.get())[2]["Cache-Status"] == "Edge; hit"
    assert (await net.get(**{"Cache-Control": "no-cache"}))[2]["Via"] == fields["Via"]
    assert net.origin.counts["served"] == 2


@on_line()
async def test_errors_are_passed_on_and_not_cached(net):
    assert [
        (await net.get(path))[0] for path in ("/content/101", "/content/101", "/content/0", "/")
    ] == [404] * 4
    assert (await net.get(method="PUT"))[0] == 405
    for journey in ("", "1;0;0;1,1", "1;0;0;1,7", "1;5;0;1", "1;0;5;1", "1;0;0;2"):
        assert (await net.get(router=1, **{headers.SOURCE_ROUTE: journey}))[0] == 400


@on_line()
async def test_a_sleeping_cache_is_closed_and_wakes_empty(net):
    await net.get()
    await net.routers[0].obey(Sleep())
    with pytest.raises(aiohttp.ClientError):
        await net.get()
    await net.routers[0].obey(Wake(caching=Caching(summary_every=1)))
    assert (await net.get())[2]["Cache-Status"].endswith("hit, Edge; fwd=uri-miss; stored")


@on_line()
async def test_a_cache_that_goes_to_sleep_hangs_up_on_every_neighbour(net):
    peers = [await asyncio.open_connection(CACHES[1], net.port) for _ in range(3)]
    await net.get()  # by now it has taken them all
    await net.routers[1].obey(Sleep())
    for reader, writer in peers:
        assert await asyncio.wait_for(reader.read(), 10) == b""
        writer.close()


@on_line()
async def test_a_request_on_a_broken_path_takes_the_next_one(net):
    await net.routers[1].obey(Sleep())
    request = asyncio.create_task(net.get())
    await asyncio.sleep(0.1)
    await net.routers[0].obey(Steer(routes={0: (0, 3, 2)}))
    assert (await request)[2]["Via"] == "1.1 9th, 1.1 Side, 1.1 Edge"


@asynccontextmanager
async def silent_server(address, port):
    writers = []
    async with await asyncio.start_server(lambda _, writer: writers.append(writer), address, port):
        yield writers
        for writer in writers:
            writer.close()


@on_line()
async def test_steering_waits_only_for_requests_on_a_replaced_path(net):
    await net.routers[1].obey(Sleep())
    async with silent_server(CACHES[1], net.port) as callers:
        request = asyncio.create_task(net.get())
        await asyncio.sleep(0.1)
        await asyncio.wait_for(net.routers[0].obey(Steer(routes={0: (0, 1, 2)})), DRAIN_S / 2)
        assert (len(callers), net.origin.counts["served"]) == (1, 0)
        await net.routers[0].obey(Steer(routes={0: (0, 3, 2)}))
        assert net.origin.counts["served"] == 1
        assert (await request)[0] == 200


def test_each_exchange_on_a_kept_connection_has_the_whole_time_limit(monkeypatch):
    monkeypatch.setattr(upstream, "TIMEOUT_S", 1)

    async def answer_twice(reader, writer):
        for _ in range(2):
            await reader.readuntil(b"\r\n\r\n")
            await asyncio.sleep(0.55)
            writer.write(b"HTTP/1.1 204 No Content\r\n\r\n")
        await reader.read()
        writer.close()

    async def statuses():
        async with await asyncio.start_server(answer_twice, "127.0.0.1", 0) as server:
            peer = upstream.Upstream(Namespace(), server.sockets[0].getsockname()[1])
            return [(await peer.ask("127.0.0.1", "/", {})).status for _ in range(3)]

    assert asyncio.run(statuses()) == [204, 204, 504]


@on_line("nbsc")
async def test_nbsc_finds_a_neighbours_copy_and_survives_a_stale_claim(net):
    await net.routers[0].obey(Settle(chunks=0, neighbours={}))
    await net.routers[1].obey(Settle(chunks=0, neighbours={3: 1.0}))
    await net.routers[3].obey(Settle(chunks=8, neighbours={1: 1.0}))
    await net.routers[3].obey(Transfer(items=(1, 2), path=(3, 1, 2), origin=0))
    summaries = net.routers[1]._cache.relay.cache.summaries
    async with asyncio.timeout(10):
        while not bloom.may_hold(summaries.get(3, b"\0"), 1):
            await asyncio.sleep(0.01)
    assert (await net.get())[2]["Cache-Status"].startswith("Side; hit, Z%C3")
    net.routers[3]._cache.relay.cache.resize(0)
    status, body, fields = await net.get("/content/2")
    assert (status, body, "Side" in fields["Via"]) == (200, body_of(2, 64), False)
    assert (net.routers[1].counts["neighbour_hit"], net.routers[1].counts["false_match"]) == (1, 1)


@on_line()
async def test_a_handover_moves_only_what_the_source_holds(net):
    await net.get()
    await net.routers[3].obey(Transfer(items=(1, 2), path=(3, 2, 1), origin=None))
    assert net.routers[3]._cache.relay.cache.held() == [1]
    assert (net.routers[3].counts["handed_over"], net.origin.counts["served"]) == (1, 1)


@on_line()
async def test_a_client_notices_wrong_bytes(net):
    net.routers[1]._cache.relay.cache.store(2, (Response(200, b"x" * 64, lifetime_s=1e12),))
    client = Client("client", Namespace(), net.port)
    await client.obey(EDGE)
    await client.obey(
        Fetch(requests=[1, 2, 3, 4], items=[1, 2, 101, 1], seconds=0.4, to_the_end=True)
    )
    await client.close()
    assert client.counts == {"ok": 2, "served_by_cache": 1, "failed": 2, "corrupt": 1}


_REQUESTS = [
    "GET /content/1 HTTP/1.1\r\nHost: a\r\nSunward-Request: 5\r\nCache-Control: no-store\r\n\r\n",
    "GET /content/2 HTTP/1.1\r\nHost: a\r\nSunward-Journey: 1;0;0;0,1,2\r\n\r\n",
    "GET /content/2 HTTP/1.1\r\nHost: a\r\nSunward-Journey: 1;0;;0,1\r\nCache-Control: "
    "no-store\r\n\r\n",
    "POST /summary/1 HTTP/1.1\r\nHost: a\r\nContent-Length: 4\r\n\r\nabcd",
]


@given(damaged(_REQUESTS), st.integers(0, 1))
def test_a_damaged_request_breaks_nothing(request, router):
    async def scenario():
        async with line("nbsc") as net:
            reader, writer = await asyncio.open_connection(CACHES[router], net.port)
            writer.write(request)
            try:
                answer = await asyncio.wait_for(reader.read(20), 0.03)
            except TimeoutError:
                answer = b""
            writer.close()
            assert b" 500" not in answer
            assert (await net.get("/content/3"))[:2] == (200, body_of(3, 64))

    asyncio.run(scenario())


@on_line()
async def test_a_client_times_its_good_requests_and_tells_only_when_asked(net):
    client = Client("client", Namespace(), net.port)
    await client.obey(EDGE)
    await client.obey(Fetch(requests=[1, 2, 3], items=[1, 2, 101], seconds=0, to_the_end=True))
    tally = await client.obey(Poll(latencies=True))
    assert (sum(tally.latencies), tally.latency_sum_us > 0) == (2, True)
    assert "latenc" not in (await client.obey(Poll())).model_dump_json()
    await client.close()
