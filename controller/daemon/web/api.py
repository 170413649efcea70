"""The handlers of /api/v1. `OPERATIONS` drives both the router and the OpenAPI description."""

import asyncio
import json
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from aiohttp import web

from common.errors import InputError
from controller.backends.sdn.openflow.flow_text import describe_flows
from controller.backends.sdn.openflow.switch import RefusedError, SwitchLostError
from controller.daemon.engine import ActivePlan, Engine
from controller.daemon.problems import problems
from controller.daemon.state.controls import ReplayChange
from controller.daemon.state.feeds import FeedResult
from controller.daemon.web import schemas, views
from controller.daemon.web.upload import read_upload_request, unless_stalled
from controller.inputs.feeds import read_feed
from controller.planning.route import Route, describe_route
from controller.scenario.keys import BadKeyError, validated

PREFIX = "/api/v1"
MAX_JSON_BYTES = 2**16
# Less than `Remote` waits, so that no feed is taken after its sender has given up.
TURN_S = 90


class Api:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._one_upload = asyncio.Lock()
        self._one_jump = asyncio.Lock()

    @property
    def _current(self) -> ActivePlan:
        if self._engine.current is None:
            found = (problem.text for problem in problems(self._engine))
            raise web.HTTPServiceUnavailable(text=" ".join(["The controller is starting.", *found]))
        return self._engine.current

    async def network(self, request: web.Request) -> schemas.NetworkView:
        """The routers, links and hosts."""
        return views.network_view(self._engine)

    async def state(self, request: web.Request) -> schemas.State:
        """The clock, the totals, and every router and link."""
        return views.state_view(self._engine, self._current)

    async def history(self, request: web.Request) -> schemas.History:
        """The last week of replayed hours."""
        return schemas.History(hours=list(self._engine.counters.hours.history))

    async def plan(self, request: web.Request) -> schemas.PlanView:
        """The plan in effect: every path, and what is powered."""
        return views.plan_view(self._engine, self._current)

    async def router(self, request: web.Request) -> schemas.RouterDetail:
        """One router's weather, power and cache, and why it is awake."""
        router = self._engine.world.network.find(_parameter(request, "name"))
        return views.router_view(self._engine, self._current, router)

    async def flows(self, request: web.Request) -> schemas.Flows:
        """One switch's flow table as it holds it now, in words."""
        engine = self._engine
        router = engine.world.network.find(_parameter(request, "router"))
        try:
            counts = await engine.fabric.switches[router].read_flow_counts()
        except (KeyError, SwitchLostError, RefusedError):
            raise web.HTTPServiceUnavailable(text="That router's switch does not answer.") from None
        return schemas.Flows(
            flows=describe_flows(engine.wiring, engine.fabric.tables, router, counts)
        )

    async def route(self, request: web.Request) -> Route:
        """One path, with each hop's gradients."""
        now, network = self._current, self._engine.world.network
        client, server = _parameter(request, "client"), _parameter(request, "server")
        return describe_route(network, now.situation.scenario, now.plan, client, server)

    async def replay(self, request: web.Request) -> schemas.Replay:
        """The replay clock."""
        return views.replay_view(self._engine)

    async def change_replay(self, request: web.Request) -> schemas.Replay:
        """Pause, resume, step, seek or change speed. A step is answered once its hour is done."""
        try:
            change = validated(ReplayChange, await _json_object(request))
        except BadKeyError as error:
            raise error.at("replay") from None
        engine = self._engine
        _ = self._current
        async with self._one_jump:
            async with engine.epoch_lock:
                epochs = engine.counters.hours.begun
                if engine.all_begun and (
                    change.step or change.seek is not None or change.paused is False
                ):
                    raise InputError("replay", "has run all its hours. Start the testbed again.")
                jumps = engine.controls.change_replay(change)
            engine.poke()
            async with engine.progress:
                await engine.progress.wait_for(
                    lambda: not jumps or engine.counters.hours.begun > epochs
                )
        async with engine.progress:
            await engine.progress.wait_for(lambda: not change.step or engine.hours_done > epochs)
        return views.replay_view(engine)

    async def settings(self, request: web.Request) -> schemas.Settings:
        """The settings that can change while running."""
        return views.settings_view(self._engine)

    async def change_settings(self, request: web.Request) -> schemas.Settings:
        """Change settings by dotted key, all or none, from the next epoch on."""
        self._engine.controls.change_settings(await _json_object(request))
        return await self.settings(request)

    async def traces(self, request: web.Request) -> schemas.Traces:
        """Every trace of weather or measured output, and the routers that follow it."""
        return schemas.Traces(traces=self._engine.feeds.traces())

    async def feed(self, request: web.Request) -> FeedResult:
        """Feed files of weather or measured output, all or none, from the next epoch on."""
        engine = self._engine
        async with self._turn_to_upload():
            upload = await unless_stalled(request, read_upload_request(request))
            for name in upload.routers:
                engine.world.network.find(name)
            read, files = partial(read_feed, engine.world.scenario, engine.world.climate), []
            for name, data in upload.files:
                files += await asyncio.to_thread(
                    read, name, data, upload.routers, upload.utc_offset
                )
            return engine.feeds.add(files, engine.controls.clock.next_hour)

    @asynccontextmanager
    async def _turn_to_upload(self) -> AsyncIterator[None]:
        """One at a time, since each may take much memory."""
        try:
            await asyncio.wait_for(self._one_upload.acquire(), TURN_S)
        except TimeoutError:
            text = "Another feed is still being sent. Try again once it is done."
            raise web.HTTPServiceUnavailable(text=text) from None
        try:
            yield
        finally:
            self._one_upload.release()

    async def undo(self, request: web.Request) -> FeedResult:
        """Undo a feed, given its number or `latest`."""
        feed = request.match_info["feed"]
        if feed != "latest" and not (feed.isascii() and feed.isdigit() and len(feed) < 10):
            raise InputError(feed[:60], "is not a feed. Give its number, or latest.")
        number = None if feed == "latest" else int(feed)
        return self._engine.feeds.undo(number, self._engine.controls.clock.next_hour)


@dataclass(frozen=True)
class Operation:
    """`body` is a request's JSON type, or "upload"."""

    method: str
    path: str
    handler: Callable[[Api, web.Request], Awaitable[Any]]
    query: tuple[str, ...] = ()
    body: Any = None


OPERATIONS = (
    Operation("GET", "/network", Api.network),
    Operation("GET", "/state", Api.state),
    Operation("GET", "/history", Api.history),
    Operation("GET", "/plan", Api.plan),
    Operation("GET", "/router", Api.router, query=("name",)),
    Operation("GET", "/flows", Api.flows, query=("router",)),
    Operation("GET", "/route", Api.route, query=("client", "server")),
    Operation("GET", "/replay", Api.replay),
    Operation("PATCH", "/replay", Api.change_replay, body=ReplayChange),
    Operation("GET", "/settings", Api.settings),
    Operation("PATCH", "/settings", Api.change_settings, body=dict[str, Any]),
    Operation("GET", "/traces", Api.traces),
    Operation("POST", "/feeds", Api.feed, body="upload"),
    Operation("DELETE", "/feeds/{feed}", Api.undo),
)


def _parameter(request: web.Request, name: str) -> str:
    if name not in request.query:
        raise InputError(request.path, f"needs the parameter {name}. Add it to the query.")
    return request.query[name]


async def _json_object(request: web.Request) -> dict[str, Any]:
    try:
        value = json.loads(await unless_stalled(request, request.read()))
    except (ValueError, RecursionError):
        value = None
    if not isinstance(value, dict):
        raise InputError(request.path, "needs a JSON object as its body.")
    return value
