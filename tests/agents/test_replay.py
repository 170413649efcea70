"""The agents' reports, held against the simulator's readings, and what is sent to get them."""

import asyncio
from contextlib import closing

import numpy as np
import pytest
from aiohttp.test_utils import TestClient, TestServer
from pydantic import ValidationError

from agents import protocol
from agents.channel import Controller, follow
from agents.namespace import Namespace
from agents.protocol import Order, Tick, Weather
from agents.replay import weather_order
from agents.router import RouterAgent
from common.minutes import Span
from controller.backends.sdn.source import AgentReports
from controller.daemon.main import make_sdn_app
from controller.daemon.state.store import Store
from controller.world.period import Period
from emulation.simulator.source import readings_at
from tests.support.daemon import TOKEN, sdn_engine
from tests.support.networks import world_of
from tests.support.output import START, saved, table
from weather.horizon import Horizon
from weather.year import HOURS_PER_YEAR, Year

# Dallas is given output by the step, and Denver keeps its hourly weather.
SITES = ("Dallas", "Denver")


def served(engine):
    server = TestServer(make_sdn_app(engine, engine.backend, TOKEN, []))
    return TestClient(server, headers={"Authorization": f"Bearer {TOKEN}"})


@pytest.mark.parametrize("present", ["known", "forecast"])
@pytest.mark.parametrize(
    ("step", "interval", "year", "past_hours"),
    [(5, interval, None, None) for interval in (5, 15, 25, 60, 120)]
    + [(5, 15, 2022, None), (60, 60, None, None), (60, 60, 2022, None), (60, 120, None, None)]
    + [(5, 15, 2022, 30), (60, 60, None, 0)],
)
async def test_the_agents_report_what_the_simulator_reads(
    tmp_path, step, interval, year, past_hours, present
):
    gusts = table("Dallas (kW)", [7 * row % 11 for row in range(600)], START, minutes=5)
    world = world_of(
        {
            "weather": {"step_minutes": step, "start": "04-07T12:00", "utc_offset": 0},
            "weather.year": year,
            "weather.past_hours": past_hours,
            "planning": {"interval_minutes": interval, "present": present, "horizon_hours": 4},
            "events": [{"hour": 0, "feed": saved(tmp_path, "gusts.csv", gusts)}],
        }
    )
    stage, routers = world.timeline.at(0), list(map(world.network.find, SITES))
    periods = [
        Period(hour, span, stage.scenario, stage.climate)
        for hour in (0, 1)
        for span in world.timeline.spans(hour)
    ]
    last_of_the_year = HOURS_PER_YEAR - 1 - world.scenario.hour_of_year(0)
    periods += [
        Period(last_of_the_year, Span(60 - step, 60), stage.scenario, stage.climate),
        Period(last_of_the_year + 1, Span(0, step), stage.scenario, stage.climate),
    ]
    with closing(Store(":memory:", world)) as store:
        engine = sdn_engine(world, store)
        async with served(engine) as client, asyncio.timeout(60):
            controller = Controller(str(client.make_url("")), TOKEN)
            agents = [RouterAgent(name, Namespace()) for name in SITES]
            following = [asyncio.create_task(follow(agent, controller)) for agent in agents]
            while len(engine.backend.agents.connected["router"]) < len(SITES):
                await asyncio.sleep(0.001)
            for period in (*periods, *(period.in_hindsight() for period in periods)):
                live = (await AgentReports(engine.backend).read(period)).supply_w
                simulated = readings_at(period, stage.working).supply_w
                assert simulated.shape == live.shape
                assert live[:, routers] == pytest.approx(simulated[:, routers], rel=1e-9, abs=1e-6)
            for task in following:
                task.cancel()
            await asyncio.wait(following)


@pytest.mark.parametrize(
    ("horizon", "keys"),
    [
        (Horizon(), {}),
        (Horizon.in_hindsight(60, 60), {}),
        (Horizon(180, "adaptive"), {"forecast": "adaptive", "later_hours": 2}),
        (Horizon(nowcast=True), {"forecast": "yesterday", "later_hours": 1, "nowcast": True}),
    ],
)
def test_an_hourly_tick_has_only_the_keys_of_earlier_releases(horizon, keys):
    assert Tick.of(horizon, 7).model_dump() == {"kind": "tick", "hour_of_year": 7} | keys


@pytest.mark.parametrize("step", [5, 60])
async def test_an_older_agent_is_turned_away_only_from_minutes_and_is_named(step):
    world = world_of({"weather.step_minutes": step})
    with closing(Store(":memory:", world)) as store:
        async with served(sdn_engine(world, store)) as client:
            params = {"role": "router", "name": "Denver"}
            status = (await client.get(protocol.AGENT_PATH, params=params)).status
            problems = (await (await client.get("/healthz")).json())["problems"]
    told = "Agent too old for minutes or dates: Denver. Upgrade Sunward there"
    assert (status == 426) == any(text.startswith(told) for text in problems) == (step < 60)


async def test_an_agent_that_cannot_limit_its_past_is_turned_away():
    world = world_of({"weather.past_hours": 24})
    with closing(Store(":memory:", world)) as store:
        async with served(sdn_engine(world, store)) as client:
            params = {"role": "router", "name": "Denver"} | protocol.REPLAYS_MINUTES
            answer = await client.get(protocol.AGENT_PATH, params=params)
            assert (answer.status, "past_hours" in await answer.text()) == (426, True)


@pytest.mark.slow
def test_the_longest_year_and_the_longest_report_fit_their_messages():
    longest = 1.2345678901234567e-100
    weather = np.tile([longest, np.nan], HOURS_PER_YEAR * 30)
    year = Year(weather, weather, weather[::-1], weather[::-1])
    assert len(Order(id=1, body=weather_order(year)).model_dump_json()) < 30 * 2**20
    assert protocol.MAX_ORDER_BYTES >= 30 * 2**20
    rows = Horizon(168 * 60, nowcast=True, step_minutes=1, interval_minutes=1).rows
    assert rows * len(f"{longest},") < protocol.MAX_ANSWER_BYTES / 100


@pytest.mark.parametrize(("sun", "wind"), [(8760, 2 * 8760), (8761, 8761), (7 * 8760, 7 * 8760)])
def test_a_year_whose_rows_are_no_whole_minutes_is_refused(sun, wind):
    with pytest.raises(ValidationError, match="same whole minutes"):
        Weather(ghi_w_m2=[0] * sun, wind_m_s=[0] * wind)
