"""RFC 9110 and 9111 through the caches, on items and on a user's own files."""

import asyncio
import os
import random
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agents.content import PART_BYTES, body_of
from agents.http.freshness import Control, parse_control
from agents.protocol import Poll, Settle
from tests.support.line import CACHES, ORIGIN, line, on_line
from tests.support.tools import need

DATA = random.Random(1).randbytes(3 * PART_BYTES + 100)


@pytest.fixture
def served(tmp_path):
    (folder := tmp_path / "www").mkdir()
    (folder / "a film.mp4").write_bytes(DATA)
    (tmp_path / "secret").write_text("no")

    def run(test):
        async def scenario():
            async with line(folder=str(folder), max_age_s=60) as net:
                await test(net)

        asyncio.run(scenario())

    run.folder = folder
    return run


@on_line()
async def test_a_hit_has_an_age_and_the_origins_date(net):
    first = (await net.get())[2]
    net.grow_older(100)
    hit = (await net.get())[2]
    assert ("Age" in first, hit["Age"], hit["Date"]) == (False, "100", first["Date"])
    await net.routers[0].obey(Settle(chunks=0, neighbours={}))
    further = (await net.get())[2]
    assert (further["Age"], further["Cache-Status"].endswith("hit, Edge; fwd=uri-miss")) == (
        "100",
        True,
    )


@on_line()
async def test_a_query_is_part_of_the_key(net):
    for path in ("/content/1", "/content/1?v=2", "/content/1?v=3", "/content/1?v=2"):
        assert (await net.get(path))[1] == body_of(1, 64)
    assert net.origin.counts["served"] == 3


@pytest.mark.parametrize(
    ("lines", "reaches_origin"),
    [
        (["max-age=0"], True),
        (['MAX-AGE="50"'], True),
        (["max-age=500"], False),
        (["max-age=500", "no-cache"], True),
        (["max-age=500", "max-age=5"], True),
        (["min-fresh=31536000"], True),
        (['x-no-cache, other="no-store, no-cache"'], False),
    ],
)
def test_what_a_request_asks_of_the_caches(lines, reaches_origin):
    @on_line()
    async def scenario(net):
        await net.get()
        net.grow_older(100)
        fields = (await net.get(more=[("Cache-Control", line) for line in lines]))[2]
        assert net.origin.counts["served"] == 1 + reaches_origin
        assert fields["Cache-Status"].endswith("fwd=request" if reaches_origin else "hit")
        assert (await net.get())[2]["Age"] == ("0" if reaches_origin else "100")

    scenario()


@given(st.lists(st.text('max-agenocahtisrf=", 0159\\', max_size=30), max_size=3))
def test_directives_survive_being_passed_on(lines):
    control = parse_control([*lines, ""])
    assert parse_control([control.header()]) == control
    assert Control().accepts(0, 1)


@pytest.mark.parametrize(
    ("wish", "status", "span"),
    [
        (None, 200, slice(None)),
        ("bytes=10-19", 206, slice(10, 20)),
        (
            f"bytes={PART_BYTES - 1}-{2 * PART_BYTES}",
            206,
            slice(PART_BYTES - 1, 2 * PART_BYTES + 1),
        ),
        (f"bytes={2 * PART_BYTES + 5}-", 206, slice(2 * PART_BYTES + 5, None)),
        ("bytes=-300", 206, slice(-300, None)),
        ("bytes=5-99999999999", 206, slice(5, None)),
        ("bytes=0-1,5-6", 200, slice(None)),
        ("bytes=9-3", 200, slice(None)),
    ],
)
def test_ranges_through_the_caches_and_from_the_origin(served, wish, status, span):
    async def test(net):
        for address in (CACHES[0], ORIGIN):
            url, fields = f"http://{address}:{net.port}/a film.mp4", {"Range": wish} if wish else {}
            async with net.session.get(url, headers=fields) as response:
                assert (response.status, await response.read()) == (status, DATA[span])
                assert response.content_type == "video/mp4"
                first, end, _ = span.indices(len(DATA))
                expected = f"bytes {first}-{end - 1}/{len(DATA)}" if status == 206 else None
                assert response.headers.get("Content-Range") == expected

    served(test)


def test_conditions_heads_and_edges(served):
    (served.folder / "index.html").write_text("")

    async def test(net):
        path = "/a%20film.mp4"
        status, body, fields = await net.get(path, method="HEAD")
        assert (status, body, fields["Content-Length"]) == (200, b"", str(len(DATA)))
        tag, modified = fields["ETag"], fields["Last-Modified"]
        for expected, asked in (
            (304, {"If-None-Match": f'"other", W/{tag}'}),
            (304, {"If-Modified-Since": modified}),
            (206, {"Range": "bytes=1-", "If-Range": tag}),
            (200, {"Range": "bytes=1-", "If-Range": '"other"'}),
            (416, {"Range": f"bytes={len(DATA)}-"}),
            (416, {"Range": f"bytes={10**15}-"}),
        ):
            assert (await net.get(path, **asked))[0] == expected
        assert (await net.get("/"))[:2] == (200, b"")
        assert (await net.get(Range="bytes=0-6"))[:2] == (206, b"content")

    served(test)


def test_paths_stay_inside_the_folder(served):
    folder = served.folder
    (folder / "out").symlink_to(folder.parent)
    (folder / ".git").mkdir()
    (folder / ".git" / "config").write_text("no")
    os.mkfifo(folder / "pipe")

    async def test(net):
        outside = (
            "/../secret",
            "/%2e%2e/secret",
            "/..%2fsecret",
            "/out/secret",
            f"/{folder.parent}/secret",
        )
        for path in (*outside, "/.git/config", "/pipe", "/a%00", "/" + "a" * 5000):
            assert (await net.get(path))[0] == 404, path

    served(test)


def test_a_changed_file_is_never_spliced_and_shows_once_stale(served):
    async def test(net):
        path, file = "/a%20film.mp4", served.folder / "a film.mp4"
        await net.get(path, Range="bytes=0-9")
        file.write_bytes(DATA[::-1] + b"!")
        assert (await net.get(path))[1] == DATA[::-1] + b"!"
        file.write_bytes(DATA)
        assert (await net.get(path))[1] != DATA
        net.grow_older(60)
        _, body, fields = await net.get(path)
        assert (body, fields["Cache-Status"].endswith("Edge; fwd=stale")) == (DATA, True)

    served(test)


@pytest.mark.slow
def test_a_large_file_takes_little_memory_and_outlives_its_path(served):
    with (served.folder / "large").open("wb") as file:
        file.truncate(size := 2**27)

    async def test(net):
        for router in net.routers:
            await router.obey(Settle(chunks=2, neighbours={}))
        tracemalloc.start()
        async with net.session.get(f"http://{CACHES[0]}:{net.port}/large") as response:
            received = len(await response.content.readexactly(2**20))
            await net.reroute()
            async for data in response.content.iter_any():
                received += len(data)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert (received, peak < size / 8) == (size, True)

    served(test)


def test_it_behaves_as_a_static_server(served):
    (served.folder / "docs").mkdir()
    (served.folder / "docs" / "index.html").write_text("hello")
    (clip := served.folder / "clip.ts").write_text("video")
    os.utime(clip, (2**32, 2**32))

    async def test(net):
        for asked, there in (("/docs?a=1", "/docs/?a=1"), ("//docs", "/docs/")):
            status, _, fields = await net.get(asked)
            assert (status, fields["Location"]) == (301, there)
        assert (await net.get("/docs/"))[:2] == (200, b"hello")
        assert (await net.get("/clip.ts/"))[0] == 404
        assert (await net.get("/clip.ts", method="PUT", data=b"new"))[0] == 405
        fields = (await net.get("/clip.ts"))[2]
        assert (fields["Content-Type"], fields["Last-Modified"]) == ("video/mp2t", fields["Date"])
        for expected, asked in (
            (200, {"If-Match": fields["ETag"]}),
            (200, {"If-Match": "*"}),
            (412, {"If-Match": "W/" + fields["ETag"]}),
            (412, {"If-Match": '"other"'}),
            (412, {"If-Unmodified-Since": "Mon, 01 Jan 2001 00:00:00 GMT"}),
            (200, {"If-Unmodified-Since": "Fri, 01 Jan 2100 00:00:00 GMT"}),
            (200, {"If-Unmodified-Since": "no date"}),
        ):
            assert (await net.get("/clip.ts", **asked))[0] == expected, asked
        clip.write_text("VIDEO")  # the caches still hold the old one
        assert (await net.get("/clip.ts", **{"If-Match": fields["ETag"]}))[0] == 412

    served(test)


def test_a_file_counts_once_however_many_its_parts(served):
    async def test(net):
        for _ in range(3):
            assert (await net.get("/a%20film.mp4"))[1] == DATA
        assert +net.origin.counts == {"outside_served": 1}
        assert +net.routers[0].counts == {"outside_ok": 3, "outside_hit": 2, "hit": 2, "miss": 1}
        assert (await net.origin.obey(Poll())).counts == {"served": 1}
        assert (await net.routers[0].obey(Poll())).counts == {"hit": 2, "miss": 1}

    served(test)


def test_an_equal_file_of_another_date_carries_a_download_on(served):
    (file := served.folder / "large").write_bytes(data := DATA * 40)

    async def test(net):
        async with net.session.get(net.url("/large")) as response:
            begun = await response.content.readexactly(2**20)
            await asyncio.sleep(0.5)  # until all wait for this reader
            file.unlink()
            file.write_bytes(data)
            os.utime(file, (10**9, 10**9))
            net.origin._transfers.close()  # as if another origin were asked for the rest
            assert begun + await response.read() == data

    served(test)


@pytest.mark.slow
@pytest.mark.parametrize("how", ["rename", "overwrite"])
@pytest.mark.parametrize("longer", [-1, 0, 1])
@pytest.mark.parametrize(
    "command",
    [
        "curl -s --limit-rate 100M -C - -o got",
        "wget -q --limit-rate 100M -c -t 3 --waitretry 0 -O got",
    ],
)
def test_no_downloader_ends_well_with_a_mixed_file(served, tmp_path, command, longer, how):
    need(command.split()[0])
    old, new = b"o" * 24 * 2**20, b"n" * (24 + 23 * longer) * 2**20
    file, got = served.folder / "large", tmp_path / "got"
    file.write_bytes(old)

    async def download(net):
        return await asyncio.create_subprocess_exec(
            *command.split(), net.url("/large"), cwd=tmp_path
        )

    async def test(net):
        first = await download(net)
        async with asyncio.timeout(20):
            while not (got.exists() and got.stat().st_size):
                await asyncio.sleep(0.001)
        if how == "rename":
            (tmp_path / "new").write_bytes(new)
            (tmp_path / "new").rename(file)
        else:
            file.write_bytes(new)
        if await first.wait() == 0:
            assert got.read_bytes() == old
        else:
            assert how == "overwrite"
        os.truncate(got, min(got.stat().st_size, 2 * 2**20))  # as if it had been interrupted
        net.grow_older(60)
        assert await (await download(net)).wait() != 0
        assert set(got.read_bytes()) == set(b"o")
        got.unlink()
        assert await (await download(net)).wait() == 0
        os.truncate(got, 300_000)
        assert (await (await download(net)).wait(), got.read_bytes() == new) == (0, True)

    served(test)
