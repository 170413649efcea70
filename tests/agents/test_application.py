"""A user's application behaves through the caches as it does directly."""

import asyncio
import gzip
import hashlib
import random
import tracemalloc

import aiohttp
import pytest
from aiohttp import web

from agents.content import PART_BYTES
from agents.http.listener import MAX_CONNECTIONS
from agents.protocol import Poll, Serve, Steer
from agents.sources import application
from tests.support.application import PAGE, behind_caches
from tests.support.line import CACHES

OLD = "Mon, 01 Jan 2001 00:00:00 GMT"
BLOCK = random.Random(2).randbytes(10**6)


async def raw(net, request):
    reader, writer = await asyncio.open_connection(CACHES[0], net.port)
    writer.write(request)
    try:
        return await reader.readuntil(b"\r\n\r\n")
    finally:
        writer.close()


async def until(condition):
    while not condition():
        await asyncio.sleep(0.01)


@pytest.mark.parametrize(
    "query",
    [
        "",
        "Cache-Control=private,no-store",
        "Cache-Control=private,max-age=60",
        f"Last-Modified={OLD}",
        f"Last-Modified={OLD}&Cache-Control=no-cache",
        f"Last-Modified={OLD}&Cache-Control=max-age=0",
        f"Last-Modified={OLD}&Cache-Control=max-age=60&Vary=Cookie",
        "Cache-Control=max-age=60&Set-Cookie=seen=1",
    ],
)
async def test_two_users_never_see_each_others_page(query):
    async with behind_caches() as net:
        browsers = {}
        for name in ("nobody", "one", "two"):
            browsers[name] = aiohttp.ClientSession(cookie_jar=aiohttp.CookieJar(unsafe=True))
            if name != "nobody":
                reply = await browsers[name].post(net.url("/login"), data={"name": name})
                assert (str(reply.url), await reply.text()) == (net.url("/me"), f"Hello, {name}")
                assert len(browsers[name].cookie_jar) == 2
        for name in ["nobody", "one", "two", "nobody", "two", "one"]:
            reply = await browsers[name].get(net.url(f"/me?{query}"))
            assert await reply.text() == f"Hello, {name}"
        for browser in browsers.values():
            await browser.close()


async def test_each_coding_is_kept_apart_and_passes_unchanged():
    async with behind_caches() as net:
        for _ in range(2):
            _, packed, fields = await net.get("/page", **{"Accept-Encoding": "gzip"})
            assert (gzip.decompress(packed), fields["Content-Encoding"]) == (PAGE, "gzip")
            assert (await net.get("/page", **{"Accept-Encoding": "identity"}))[1] == PAGE
        assert len(net.seen) == 2


async def test_only_the_headers_of_a_hop_are_changed():
    async def answer(request):
        fields = [("X-A", "1"), ("X-A", "ü"), ("Connection", "X-Hop"), ("X-Hop", "1")]
        return web.Response(status=299, headers=[*fields, ("Sunward-Transfer", "wait;;0;;0.0")])

    async with behind_caches(web.route("*", "/{any:.*}", answer)) as net:
        asked = (
            b"PROPFIND /a/../b%2F?x=%20 HTTP/1.1\r\nHost: example.org\r\nX-B: 1\r\nX-B: \xfc\r\n"
            b"Connection: X-C\r\nX-C: 1\r\nSunward-Journey: 1;0;0;1\r\nCache-Control: odd\r\n\r\n"
        )
        lines = (await raw(net, asked)).decode().lower().split("\r\n")
        [seen] = net.seen
        assert (seen.method, seen.raw_path) == ("PROPFIND", "/a/../b%2F?x=%20")
        assert [pair for pair in seen.headers.items() if pair[0][:3] != "Con"] == [
            *[("Host", "example.org"), ("X-B", "1"), ("X-B", "ü"), ("Cache-Control", "odd")],
            *[("Via", "1.1 sunward"), ("X-Forwarded-For", "127.0.0.1")],
        ]
        assert lines[:3] == ["http/1.1 299 ", "x-a: 1", "x-a: ü"]
        names = {line.partition(":")[0] for line in lines[3:] if line}
        assert names == {"date", "server", "via", "cache-status", "content-length"}


@pytest.mark.parametrize("stated", [True, False])
async def test_50_mb_go_up_in_little_memory_though_the_path_changes(stated):
    async with behind_caches() as net:

        async def body():
            for number in range(50):
                yield BLOCK
                if number == 25:
                    await net.reroute()

        tracemalloc.start()
        fields = {"Content-Length": str(50 * 10**6), "Expect": "100-continue"} if stated else {}
        status, digest, _ = await net.get("/upload", method="PUT", data=body(), **fields)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert (status, digest.decode()) == (200, hashlib.sha256(BLOCK * 50).hexdigest())
        assert (len(net.seen), net.origin.counts["outside_served"], peak < 20e6) == (1, 1, True)
        assert (net.seen[0].content_length is not None) == stated


@pytest.mark.parametrize("size", [0, 1, PART_BYTES - 1, PART_BYTES, PART_BYTES + 1, 3 * PART_BYTES])
@pytest.mark.parametrize("chunked", [False, True])
async def test_an_echo_of_any_size_comes_back_while_it_is_sent(size, chunked):
    async def echo(request):
        response = web.StreamResponse()
        response.content_length = request.content_length
        await response.prepare(request)
        async for data in request.content.iter_any():
            await response.write(data)
        return response

    async def parts():
        yield BLOCK[:size]

    async with behind_caches(web.post("/echo", echo)) as net:
        data = parts() if chunked else BLOCK[:size]
        assert (await net.get("/echo", method="POST", data=data))[:2] == (200, BLOCK[:size])
        await until(lambda: not net.origin._transfers)


async def test_a_broken_upload_never_looks_whole():
    ended = asyncio.get_running_loop().create_future()

    async def take(request):
        try:
            await request.read()
            ended.set_result("whole")
        finally:
            ended.done() or ended.set_result("broken")

    async with behind_caches(web.post("/take", take)) as net:
        _, writer = await asyncio.open_connection(CACHES[0], net.port)
        writer.write(
            b"POST /take HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n"
        )
        await until(lambda: net.seen)
        writer.close()
        assert await ended == "broken"
        assert (await net.origin.obey(Poll())).failure is None


async def test_a_post_is_carried_out_once_though_its_path_changes_and_its_pool_goes_off():
    async with behind_caches() as net:
        posting = asyncio.create_task(net.get("/slow?s=1.5", method="POST", data=b"pay"))
        await until(lambda: net.seen)
        await net.reroute()
        await net.routers[0].obey(Steer(routes={0: ()}))
        await net.origin.obey(Serve(on=False))
        assert not (await net.origin.obey(Poll())).powered
        assert ((await posting)[:2], len(net.seen)) == ((200, b"done"), 1)
        await until(lambda: not net.origin._listener.powered)


async def test_events_arrive_as_they_are_sent_and_an_end_without_warning_shows():
    taken = asyncio.Queue()

    async def events(request):
        response = web.StreamResponse()
        await response.prepare(request)
        for number in range(3):
            await response.write(b"%d\n" % number)
            await taken.get()
        request.transport.close()
        return response

    async with behind_caches(web.get("/events", events)) as net:
        async with net.session.get(net.url("/events")) as response:
            for number in range(3):
                assert await response.content.readline() == b"%d\n" % number
                await asyncio.sleep(0.5 * (number == 1))  # longer than a message is held
                taken.put_nowait(True)
            with pytest.raises(aiohttp.ClientPayloadError):
                await response.read()
        assert net.routers[0].counts["outside_failed"] == 1


async def test_a_reader_that_stalls_holds_up_nobody_and_its_leaving_ends_the_response():
    sent, ended = [], asyncio.Event()

    async def long(request):
        response = web.StreamResponse()
        await response.prepare(request)
        try:
            for _ in range(1000):
                await response.write(BLOCK)
                sent.append(True)
        finally:
            ended.set()

    async with behind_caches(web.get("/long", long)) as net:
        async with net.session.get(net.url("/long")) as response:
            assert await response.content.readexactly(2 * 10**6) == BLOCK * 2
            for _ in range(20):
                assert (await net.get("/page", **{"Accept-Encoding": "identity"}))[1] == PAGE
            await net.reroute()
            assert len(sent) < 50
        await ended.wait()


async def test_a_writer_sees_its_change_on_a_path_that_did_not():
    notes = [b"old"]

    async def note(request):
        if request.method == "PUT":
            notes.append(await request.read())
        return web.Response(body=notes[-1], headers={"Cache-Control": "max-age=600"})

    async with behind_caches(web.route("*", "/note", note)) as net:
        await net.get("/note")
        await net.routers[0].obey(Steer(routes={0: (0, 3, 2)}))
        await net.get("/note", method="PUT", data=b"new")
        await net.routers[0].obey(Steer(routes={0: (0, 1, 2)}))
        assert (await net.get("/note"))[1] == b"new"


async def test_a_range_is_stored_though_the_application_gives_only_the_whole():
    plain = {"Accept-Encoding": "identity"}
    async with behind_caches() as net:
        for _ in range(2):
            reply = await net.get("/page", Range="bytes=2900000-2900099", **plain)
            assert reply[:2] == (206, PAGE[2_900_000:2_900_100])
        assert reply[2]["Cache-Status"] == "Edge; hit"
        _, body, fields = await net.get("/page", **plain)
        assert (body, fields["Cache-Status"].endswith("fwd=partial")) == (PAGE, True)


async def test_a_silent_and_an_absent_application_are_named(monkeypatch):
    monkeypatch.setattr(application, "SILENCE_S", 0.5)
    monkeypatch.setattr(application, "RESTART_S", 0.2)
    async with behind_caches() as net:
        status, body, _ = await net.get("/slow?s=30")
        assert (status, body) == (504, b"The application at origin was silent for 0.5 s.\n")
        assert (await net.origin.obey(Poll())).failure == body.decode().strip()
        await net.get("/me")
        assert (await net.origin.obey(Poll())).failure is None
        await net.runner.cleanup()
        assert (await net.get("/me"))[0] == 502
        assert "does not listen" in (await net.origin.obey(Poll())).failure


@pytest.mark.parametrize(
    ("first", "more", "status"),
    [
        ("GET /me", "Connection: Upgrade\r\nUpgrade: websocket\r\n", 501),
        ("GET /me", "Connection: Upgrade\r\nUpgrade: h2c\r\nHTTP2-Settings: AA\r\n", 200),
        ("CONNECT a:443", "", 501),
        ("TRACE /", "", 501),
        ("OPTIONS *", "", 501),
        ("GET http://a/me", "", 200),
        ("GET /me", "Expect: a miracle\r\n", 417),
        ("POST /upload", "Transfer-Encoding: gzip, chunked\r\n", 501),
        ("GET /me", "A: b\r\n" * 99, 200),
        ("GET /me", "A: b\r\n" * 100, 431),
        ("GET /me", f"A: {'b' * 8000}\r\n" * 8, 200),
        ("GET /me", f"A: {'b' * 8000}\r\n" * 9, 431),
        ("GET /me", f"A: {'b' * 17_000}\r\n", 400),
    ],
    ids=lambda value: str(value)[:20],
)
async def test_what_is_not_carried_gets_a_clear_status(first, more, status):
    async with behind_caches() as net:
        answer = await raw(net, f"{first} HTTP/1.1\r\nHost: a\r\n{more}\r\n".encode())
        assert int(answer.split()[1]) == status


async def test_connections_past_the_limit_are_told_so():
    async with behind_caches() as net:
        net.routers[0]._cache.listener._most = 2
        held = [await asyncio.open_connection(CACHES[0], net.port) for _ in range(2)]
        status, body, _ = await net.get("/me")
        assert (status, str(MAX_CONNECTIONS).encode() in body) == (503, True)
        for _, writer in held:
            writer.close()
        await asyncio.sleep(0.1)
        assert (await net.get("/me"))[0] == 200
