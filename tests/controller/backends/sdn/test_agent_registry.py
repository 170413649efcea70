import asyncio
import json

import pytest
from hypothesis import given

from agents.protocol import AGENT_PATH, COUNTS_OUTSIDE, Tick
from tests.support.daemon import DENVER, WORLD, with_daemon
from tests.support.fuzzing import damaged

REPORT = {"kind": "report", "hour_of_year": 5, "green_ratio": 0.5, "wind_w": 150, "solar_w": 60}
REPORT |= {"ghi_w_m2": 0, "wind_m_s": 4}


async def report_from_denver(engine, client, text):
    """What the registry makes of an agent that answers a tick with this text."""
    socket = await client.ws_connect(AGENT_PATH, params={"role": "router", "name": "Denver"})

    async def agent():
        async for message in socket:
            order = message.json()
            body = text if order["body"]["kind"] == "tick" else '{"kind": "done"}'
            await socket.send_str(f'{{"id": {order["id"]}, "body": {body}}}')

    answering = asyncio.create_task(agent())
    while DENVER not in engine.backend.agents.connected["router"]:
        await asyncio.sleep(0.001)
    reports = await engine.backend.agents.reports(WORLD.climate, Tick(hour_of_year=5))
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
        {"minute": 5},
        {"kind": "done"},
    ],
)
def test_only_a_sound_and_fresh_report_is_taken(change):
    @with_daemon
    async def scenario(engine, client):
        reports = await report_from_denver(engine, client, json.dumps(REPORT | change))
        assert list(reports) == ([] if change else [DENVER])

    scenario()


@pytest.mark.slow
@given(damaged([json.dumps(REPORT)]))
def test_a_damaged_report_is_dropped_or_in_range(text):
    @with_daemon
    async def scenario(engine, client):
        reports = await report_from_denver(engine, client, text.decode(errors="replace"))
        assert all(
            0 <= report.green_ratio <= 1 and report.hour_of_year == 5 for report in reports.values()
        )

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


@pytest.mark.parametrize("offered", [{}, COUNTS_OUTSIDE])
def test_a_hanging_application_is_a_problem_that_names_its_site(offered):
    @with_daemon
    async def scenario(engine, client):
        site, polls = WORLD.network.named(WORLD.network.servers)[0], []
        params = {"role": "origin", "name": site} | offered
        socket = await client.ws_connect(AGENT_PATH, params=params)
        tally = {"kind": "tally", "boot": "a", "counts": {}, "failure": "It does not answer."}

        async def agent():
            async for message in socket:
                order = message.json()
                polls.append(order["body"])
                body = tally if order["body"]["kind"] == "poll" else {"kind": "done"}
                await socket.send_json({"id": order["id"], "body": body})

        answering = asyncio.create_task(agent())
        while not engine.backend.agents.connected["origin"]:
            await asyncio.sleep(0.001)
        await engine.backend.agents.poll()
        health = await (await client.get("/healthz")).json()
        answering.cancel()
        assert f"Application failing at {site}: It does not answer." in health["problems"]
        assert ("outside" in polls[-1]) == bool(offered)  # an older agent would refuse the key

    scenario()
