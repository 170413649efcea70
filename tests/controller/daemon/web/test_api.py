"""The daemon's HTTP face, with no switches. tests/live has the rest."""

import asyncio
import gzip
from datetime import datetime

import pytest
from hypothesis import given
from openapi_spec_validator import validate

from agents.protocol import AGENT_PATH
from controller.daemon.web import upload
from tests.support import samples
from tests.support.daemon import DENVER, TOKEN, WORLD, daemon, feed, with_daemon
from tests.support.fuzzing import damaged
from weather.year import hour_of_year

AT_DENVER = samples.tmy3(8760, place=(39.75, -104.87)).encode()
APRIL, APRIL_NOON = datetime(2001, 4, 6), hour_of_year("04-06T12:00")


@with_daemon
async def test_writes_and_agents_need_the_token(engine, client):
    for wrong in ("", "Bearer wrong", "Bearer é"):
        for method, path in (
            ("PATCH", "/api/v1/settings"),
            ("POST", "/api/v1/feeds"),
            ("GET", AGENT_PATH),
        ):
            assert (
                await client.request(method, path, headers={"Authorization": wrong})
            ).status == 401
    assert (await client.get("/api/v1/network", headers={"Authorization": ""})).status == 200


@with_daemon
async def test_foreign_hosts_and_origins_are_refused(engine, client):
    async def status(**headers):
        return (await client.get("/api/v1/network", headers=headers)).status

    assert [
        await status(Host=host) for host in ("other.example", "localhost.other.example:80")
    ] == [403] * 2
    assert [await status(Host=host) for host in ("localhost:1", "[::1]:1", "LAB.example")] == [
        200
    ] * 3
    assert [
        await status(Origin=origin)
        for origin in ("http://other.example", "null", "http://127.0.0.1:1")
    ] == [403] * 3
    assert await status(Origin=str(client.make_url("").origin())) == 200


@with_daemon
async def test_limits_on_size_and_rate(engine, client):
    assert (await client.patch("/api/v1/settings", data=b" " * 10**5)).status == 413
    assert (await feed(client, *[b"x"] * 65))[1]["error"].startswith("upload: is over the limit")
    answers = await asyncio.gather(*(client.patch("/api/v1/settings", json={}) for _ in range(400)))
    assert {answer.status for answer in answers} == {200, 429}


@with_daemon
async def test_until_the_first_plan_it_says_that_it_is_starting(engine, client):
    assert [
        (await client.get(path)).status for path in ("/healthz", "/api/v1/state", "/metrics")
    ] == [503, 503, 200]
    validate(await (await client.get("/api/v1/openapi.json")).json())


@with_daemon
async def test_settings_change_all_or_none(engine, client):
    for bad in (
        {"routing.alpha": 2},
        {"sleep.policy": "x"},
        {"power.chassis_w": 1},
        {"routing": {}},
        {"x.y": 1},
    ):
        assert (
            await client.patch("/api/v1/settings", json={"caching.strategy": "nbsc"} | bad)
        ).status == 400
    assert engine.controls.scenario == WORLD.scenario
    await client.patch("/api/v1/settings", json={"routing.alpha": 1})
    assert engine.controls.scenario.routing.alpha == 1


@with_daemon
async def test_a_feed_goes_to_the_routers_nearest_to_it_and_can_be_undone(engine, client):
    _, answer = await feed(client, AT_DENVER)
    assert answer["changed_routers"] == ["Denver"]
    assert engine.feeds.climate.equipment == WORLD.climate.equipment
    assert (await feed(client, AT_DENVER))[1]["changed_routers"] == ["Denver"]
    listed = (await (await client.get("/api/v1/traces")).json())["traces"]
    assert [(trace["feed"], trace["routers"]) for trace in listed[-2:]] == [
        (1, []),
        (2, ["Denver"]),
    ]
    for number in ("latest", "1"):
        assert (await (await client.delete(f"/api/v1/feeds/{number}")).json())[
            "changed_routers"
        ] == ["Denver"]
    assert engine.feeds.climate.sources == WORLD.climate.sources
    assert (await client.delete("/api/v1/feeds/1")).status == 400


@with_daemon
async def test_a_feed_that_does_nothing_yet_says_why(engine, client):
    _, far = await feed(client, samples.tmy3(place=(0, -105)).encode())
    assert "No router takes it" in far["notes"][-1]
    _, later = await feed(client, samples.plain().encode(), router="Denver")
    assert "Begins at 01-01T00:00" in later["notes"][-1]


@with_daemon
async def test_a_batch_with_one_bad_file_changes_nothing(engine, client):
    bomb = gzip.compress(b" " * 2**24) * 8
    for bad in (
        AT_DENVER[:-9],
        bytes(range(256)),
        bomb,
        b" " * (2**26 + 1),
        samples.plain().encode(),
    ):
        status, answer = await feed(client, AT_DENVER, bad)
        assert (status, answer["error"][:9]) == (400, "site1.csv")
    assert "Did you mean 'Denver'" in (await feed(client, AT_DENVER, router="Denvr"))[1]["error"]
    assert engine.feeds.climate.sources == WORLD.climate.sources


@with_daemon
async def test_an_upload_is_content_and_its_name_only_a_label(engine, client):
    response = await client.post("/api/v1/feeds", params={"name": __file__}, data=__file__.encode())
    assert (await response.json())["error"].startswith("test_api.py: is not weather")
    response = await client.post(
        "/api/v1/feeds", params={"router": "Tulsa"}, data=samples.plain().encode()
    )
    assert (await response.json())["changed_routers"] == ["Tulsa"]


_FORM = '--b\r\nContent-Disposition: form-data; name="router"\r\n\r\nTulsa\r\n--b\r\n'
_FORM += 'Content-Disposition: form-data; name="file"; filename="a"\r\n\r\n'
_FORM += f"{samples.plain(3)}\r\n--b--\r\n"


@pytest.mark.filterwarnings("ignore::aiohttp.BadContentDispositionHeader")
@given(damaged([_FORM, '{"routing.alpha": 0.5, "sleep.max_stretch": "none"}']))
def test_a_damaged_request_is_no_server_error(body):
    @with_daemon
    async def scenario(engine, client):
        headers = {"Content-Type": "multipart/form-data; boundary=b"}
        assert (await client.post("/api/v1/feeds", data=body, headers=headers)).status in (200, 400)
        assert (await client.patch("/api/v1/settings", data=body)).status in (200, 400)

    scenario()


@with_daemon
async def test_with_no_switch_ever_connected_it_says_which_are_missing(engine, client):
    missing = "Switch disconnected: Albany, Atlanta, Boston, Charlotte, Chicago and 21 more."
    assert missing in (await (await client.get("/healthz")).json())["problems"]
    assert missing in (await (await client.get("/api/v1/state")).json())["error"]
    metrics = await (await client.get("/metrics")).text()
    assert 'sunward_switch_connected{router="Tulsa"} 0.0' in metrics
    assert 'sunward_problems{kind="switch_disconnected"} 1.0' in metrics


@with_daemon
async def test_a_change_is_synced_to_disk_before_it_is_acknowledged(engine, client):
    said = []
    engine._store._database.set_trace_callback(said.append)
    await feed(client, AT_DENVER)
    await client.delete("/api/v1/feeds/latest")
    await client.patch("/api/v1/settings", json={"routing.alpha": 1})
    steps = [word for word in said if word.startswith(("PRAGMA", "COMMIT"))]
    assert steps == ["PRAGMA synchronous = FULL", "COMMIT", "PRAGMA synchronous = NORMAL"] * 3


@with_daemon
async def test_a_full_disk_refuses_a_feed_and_is_a_problem_until_there_is_room(engine, client):
    async def problems():
        engine._store.save(history="x" * 10**5)
        return " ".join((await (await client.get("/healthz")).json())["problems"])

    engine._store._database.execute("PRAGMA max_page_count = 1")
    status, answer = await feed(client, AT_DENVER)
    assert (status, "disk is full" in answer["error"]) == (507, True)
    assert engine.feeds.climate.sources == WORLD.climate.sources
    assert "A restart would lose" in await problems()
    engine._store._database.execute("PRAGMA max_page_count = 100000")
    assert "A restart would lose" not in await problems()


@with_daemon
async def test_a_year_that_is_fed_ends_a_shorter_trace_that_was_fed_before(engine, client):
    await feed(client, samples.plain(48, APRIL, ghi=0, wind=0).encode(), router="Denver")
    assert engine.feeds.climate.supply_w(APRIL_NOON)[DENVER] == 0
    _, answer = await feed(client, AT_DENVER)
    assert answer["changed_routers"] == ["Denver"]
    after_both = engine.feeds.climate.supply_w(APRIL_NOON)[DENVER]
    await client.delete("/api/v1/feeds/1")
    assert after_both == engine.feeds.climate.supply_w(APRIL_NOON)[DENVER] > 0


@with_daemon
async def test_a_feed_and_a_routers_station_are_told_for_the_hour_in_question(engine, client):
    def station(hour):
        return engine.feeds.climate.station_of(DENVER, hour)[0].name

    usual = station(APRIL_NOON)
    _, in_january = await feed(client, samples.plain(48).encode(), router="Denver")
    assert (in_january["changed_routers"], in_january["changed_next"]) == (["Denver"], [])
    assert (station(APRIL_NOON), station(12)) == (usual, in_january["traces"][0]["name"])
    for _ in range(2):
        _, now = await feed(client, samples.plain(48, APRIL).encode(), router="Denver")
        assert (now["changed_next"], station(APRIL_NOON)) == (["Denver"], now["traces"][0]["name"])
    listed = (await (await client.get("/api/v1/traces")).json())["traces"]
    assert [trace["routers"] for trace in listed[-3:]] == [["Denver"], [], ["Denver"]]


@pytest.mark.parametrize("more", [b"", b"x"], ids=["silent", "trickling"])
async def test_a_stalled_upload_times_out_and_the_next_is_taken(monkeypatch, more):
    async def trickle():
        for _ in range(200):
            writer.write(more)
            await asyncio.sleep(0.05)

    monkeypatch.setattr(upload, "STALL_S", 0.3)
    async with daemon() as (_, client), asyncio.timeout(10):
        reader, writer = await asyncio.open_connection(client.host, client.port)
        head = f"POST /api/v1/feeds HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {TOKEN}"
        writer.write(f"{head}\r\nContent-Length: 9999\r\n\r\ntime,ghi".encode())
        sending = asyncio.create_task(trickle())
        await asyncio.sleep(0.1)
        assert (await feed(client, AT_DENVER))[0] == 200
        assert await reader.readline() == b"HTTP/1.1 408 Request Timeout\r\n"
        sending.cancel()
        writer.close()
