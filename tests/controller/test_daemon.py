"""The daemon's HTTP face, with no switches. tests/live has the rest."""

import asyncio
import gzip
import json
import sqlite3
from contextlib import asynccontextmanager, closing
from pathlib import Path

import aiohttp
import pytest
from aiohttp.test_utils import TestClient, TestServer
from hypothesis import given
from hypothesis import strategies as st
from openapi_spec_validator import validate

from agents.protocol import AGENT_PATH
from common.errors import InputError
from controller.daemon.engine import Engine
from controller.daemon.state.clock import Clock
from controller.daemon.state.last_plan import load_plan, save_plan
from controller.daemon.state.odometer import Odometer
from controller.daemon.state.private import ensure_token, own_folder, read_token
from controller.daemon.state.store import Store
from controller.daemon.web.app import make_app
from controller.openflow.layout import default_wiring, read_wiring
from controller.planning.planner import make_plan
from emulation.simulator.epochs import epochs, situation_at
from tests.support import samples
from tests.support.fuzzing import damaged
from tests.support.networks import world_of

TOKEN = "a-token-of-some-length"
WORLD = world_of()
DENVER = WORLD.network.find("Denver")
AT_DENVER = samples.tmy3(8760, place=(39.75, -104.87)).encode()
REPORT = {"kind": "report", "hour_of_year": 5, "green_ratio": 0.5, "wind_w": 210, "solar_w": 0}
REPORT |= {"ghi_w_m2": 0, "wind_m_s": 4}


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

    assert [await status(Host=own) for own in ("other.example", "localhost.other.example:80")] == [
        403
    ] * 2
    assert [await status(Host=own) for own in ("localhost:1", "[::1]:1", "LAB.example")] == [
        200
    ] * 3
    assert [
        await status(Origin=own) for own in ("http://other.example", "null", "http://127.0.0.1:1")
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
    assert [(own["feed"], own["routers"]) for own in listed[-2:]] == [(1, []), (2, ["Denver"])]
    for number in ("latest", "1"):
        assert (await (await client.delete(f"/api/v1/feeds/{number}")).json())[
            "changed_routers"
        ] == ["Denver"]
    assert engine.feeds.climate.sources == WORLD.climate.sources
    assert (await client.delete("/api/v1/feeds/1")).status == 400


@with_daemon
async def test_a_feed_that_does_nothing_yet_says_why(engine, client):
    _, far = await feed(client, samples.tmy3(place=(0, -105)).encode())
    assert "No router is nearer" in far["notes"][-1]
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
    assert (await response.json())["error"].startswith("test_daemon.py: is not TMY3")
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


async def report_from_denver(engine, client, text):
    """What the hub makes of an agent that answers a tick with this text."""
    socket = await client.ws_connect(AGENT_PATH, params={"role": "router", "name": "Denver"})

    async def agent():
        async for message in socket:
            order = message.json()
            body = text if order["body"]["kind"] == "tick" else '{"kind": "done"}'
            await socket.send_str(f'{{"id": {order["id"]}, "body": {body}}}')

    answering = asyncio.create_task(agent())
    while DENVER not in engine.hub.peers["router"]:
        await asyncio.sleep(0.001)
    reports = await engine.hub.reports(WORLD.climate, 5)
    answering.cancel()
    return reports


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"green_ratio": 1.5},
        {"green_ratio": 0.9},
        {"wind_w": -1},
        {"wind_w": float("nan")},
        {"solar_w": float("inf")},
        {"hour_of_year": 4},
        {"kind": "done"},
    ],
)
def test_only_a_sound_and_fresh_report_is_taken(change):
    @with_daemon
    async def scenario(engine, client):
        reports = await report_from_denver(engine, client, json.dumps(REPORT | change))
        assert list(reports) == ([] if change else [DENVER])

    scenario()


@given(damaged([json.dumps(REPORT)]))
def test_a_damaged_report_is_dropped_or_in_range(text):
    @with_daemon
    async def scenario(engine, client):
        reports = await report_from_denver(engine, client, text.decode(errors="replace"))
        assert all(0 <= own.green_ratio <= 1 and own.hour_of_year == 5 for own in reports.values())

    scenario()


@with_daemon
async def test_unknown_and_duplicate_agents_are_turned_away(engine, client):
    await report_from_denver(engine, client, json.dumps(REPORT))
    for role, name, status in (
        ("router", "Nowhere", 404),
        ("client", "Denver", 404),
        ("router", "Denver", 409),
    ):
        assert (await client.get(AGENT_PATH, params={"role": role, "name": name})).status == status


def test_settings_and_feeds_outlive_a_restart(tmp_path):
    async def scenario():
        async with daemon(tmp_path / "state") as (before, client):
            await feed(client, samples.plain().encode(), router="Denver")
            await client.patch("/api/v1/settings", json={"routing.alpha": 0.9})
        async with daemon(tmp_path / "state") as (after, _):
            assert after.controls.scenario.routing.alpha == 0.9
            assert after.feeds.traces() == before.feeds.traces()
            assert (
                after.feeds.climate.supply_w(12)[DENVER]
                == before.feeds.climate.supply_w(12)[DENVER]
            )

    asyncio.run(scenario())


@pytest.mark.parametrize("placement", ["green", "redirect"])
def test_a_saved_plan_leads_to_the_same_next_plan(placement):
    damped = {"sleep": {"policy": "consolidate", "min_state_hours": 4}}
    world = world_of(damped | {"placement.policy": placement})
    with closing(Store(Path(":memory:"), world.network.names)) as store:
        for hour, (_, plan) in enumerate(epochs(world, range(16))):
            resumed = make_plan(situation_at(world, hour, load_plan(store, world.network)))
            assert list(resumed.paths) == list(plan.paths)
            assert resumed.switched_at.tolist() == plan.switched_at.tolist()
            assert resumed.placement.serving.tolist() == plan.placement.serving.tolist()
            assert resumed.placement.handovers == plan.placement.handovers
            save_plan(store, world.network, resumed)
        assert plan.switched_at.max() > 0
        assert load_plan(store, world_of({"network.servers": ["Denver"]}).network) is None


def test_a_state_that_cannot_be_used_is_left_alone(tmp_path):
    with closing(Store(tmp_path / "state", ["a"])) as store:
        store.save(hour=3)
    with pytest.raises(InputError, match="another network"):
        Store(tmp_path / "state", ["b"])
    with closing(sqlite3.connect(tmp_path / "state")) as database:
        assert database.execute("SELECT json FROM state WHERE key = 'hour'").fetchone() == ("3",)
        database.execute("PRAGMA user_version = 99")
    with pytest.raises(InputError, match="in format 99"):
        Store(tmp_path / "state", ["a"])
    (tmp_path / "junk").write_text("not a database" * 100)
    with pytest.raises(InputError, match="cannot be used"):
        Store(tmp_path / "junk", ["a"])


def test_the_token_and_its_folder_are_private(tmp_path):
    token = ensure_token(own_folder(tmp_path / "own") / "token")
    assert token == ensure_token(tmp_path / "own/token")
    (tmp_path / "own/token").chmod(0o644)
    with pytest.raises(InputError, match="chmod 600"):
        read_token(tmp_path / "own/token")
    (tmp_path / "own").chmod(0o777)
    with pytest.raises(InputError, match="written by other users"):
        own_folder(tmp_path / "own/below")


def test_the_clock():
    clock = Clock(3, paused=False)
    clock.hour = clock.begin_epoch(100)
    assert (clock.hour, clock.seconds_to_wait(101)) == (0, 2)
    clock.hour = clock.begin_epoch(110)
    assert (clock.hour, clock.achieved_seconds, clock.behind) == (1, 10, True)
    clock.set_paused(True)
    assert (clock.seconds_to_wait(200), clock.behind) == (None, False)
    clock.seek(40)
    assert (clock.seconds_to_wait(200), clock.begin_epoch(200)) == (0, 40)


@given(st.lists(st.tuples(st.booleans(), st.integers(0, 50))))
def test_an_odometer_counts_everything_once_across_restarts(steps):
    meter, boot, count = Odometer(), 0, 0
    for restarted, more in steps:
        boot, count = boot + restarted, more + (0 if restarted else count)
        meter.read(str(boot), {"ok": count})
    assert meter["ok"] == sum(more for _, more in steps)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"datapath_id":2,', '"datapath_id":1,', "uses datapath ID 1 twice"),
        ('"Boston":3', '"Miami":3', "differs from the scenario in the links or hosts of Albany"),
        ("10.3.0.1", "10.3.0.1; x", "routers.cache.address"),
    ],
)
def test_a_users_wiring_is_checked(tmp_path, old, new, message):
    text = default_wiring(WORLD.network).model_dump_json()
    (tmp_path / "w.json").write_text(text)
    assert read_wiring(tmp_path / "w.json", WORLD.network) == default_wiring(WORLD.network)
    (tmp_path / "w.json").write_text(text.replace(old, new, 1))
    with pytest.raises(InputError, match=message):
        read_wiring(tmp_path / "w.json", WORLD.network)
