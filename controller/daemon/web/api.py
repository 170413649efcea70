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
from controller.daemon.problems import problems
from controller.daemon.snapshot import ActivePlan, Snapshot
from controller.daemon.state.controls import ReplayChange
from controller.daemon.state.feeds import FeedResult
from controller.daemon.web import schemas, views
from controller.daemon.web.daemon import Daemon
from controller.daemon.web.upload import read_upload_request, unless_stalled
from controller.inputs.feeds import read_feed
from controller.planning.route import Route, describe_route
from controller.scenario.keys import BadKeyError, validated

PREFIX = "/api/v1"
MAX_JSON_BYTES = 2**16
# An upload waits less for its turn than `Remote` waits for an answer,
# so that no feed is taken after its sender has given up.
TURN_S = 90


class Api:
    """Each handler's docstring is its summary in the OpenAPI description."""

    def __init__(self, daemon: Daemon) -> None:
        self._daemon = daemon
        self._one_upload = asyncio.Lock()

    def _once_started(self) -> tuple[Snapshot, ActivePlan]:
        """A snapshot with its plan in effect. Before the first plan, the answer is 503."""
        snapshot = self._daemon.snapshot()
        if snapshot.current is None:
            found = (problem.text for problem in problems(snapshot))
            raise web.HTTPServiceUnavailable(text=" ".join(["The controller is starting.", *found]))
        return snapshot, snapshot.current

    async def network(self, request: web.Request) -> schemas.NetworkView:
        """The routers, links and hosts."""
        return views.network_view(self._daemon.snapshot())

    async def state(self, request: web.Request) -> schemas.State:
        """The clock, the totals, and every router and link."""
        return views.state_view(*self._once_started())

    async def history(self, request: web.Request) -> schemas.History:
        """The last week of replayed hours, and in a run of minutes the last steps."""
        return views.history_view(self._daemon.snapshot())

    async def plan(self, request: web.Request) -> schemas.PlanView:
        """The plan in effect: every path, and what is powered."""
        _, current = self._once_started()
        return views.plan_view(current)

    async def router(self, request: web.Request) -> schemas.RouterDetail:
        """One router's weather, power and cache, and why it is awake."""
        router = self._router_in(request, "name")
        return views.router_view(*self._once_started(), router)

    async def flows(self, request: web.Request) -> schemas.Flows:
        """One switch's flow table as it holds it now, in words."""
        router = self._router_in(request, "router")
        if self._daemon.snapshot().status.steering:
            problem = "are those of switches, and this run has none. See steering.shares in /state."
            raise InputError("flows", problem)
        flows = await self._daemon.read_flows(router)
        if flows is None:
            raise web.HTTPServiceUnavailable(text="That router's switch does not answer.")
        return schemas.Flows(flows=flows)

    async def route(self, request: web.Request) -> Route:
        """One path, with each hop's gradients."""
        _, current = self._once_started()
        situation = current.situation
        client, server = _parameter(request, "client"), _parameter(request, "server")
        return describe_route(situation.network, situation.scenario, current.plan, client, server)

    async def replay(self, request: web.Request) -> schemas.Replay:
        """The replay clock."""
        return views.replay_view(self._daemon.snapshot())

    async def change_replay(self, request: web.Request) -> schemas.Replay:
        """Pause, resume, step, seek or change speed. A step is answered once its epoch is done."""
        try:
            change = validated(ReplayChange, await _json_object(request))
        except BadKeyError as error:
            raise error.at("replay") from None
        self._once_started()
        await self._daemon.change_replay(change)
        return await self.replay(request)

    async def settings(self, request: web.Request) -> schemas.Settings:
        """The settings that can change while running."""
        return views.settings_view(self._daemon.snapshot())

    async def change_settings(self, request: web.Request) -> schemas.Settings:
        """Change settings by dotted key, all or none, from the next epoch on."""
        changes, snapshot = await _json_object(request), self._daemon.snapshot()
        for key in changes:
            if not views.has_effect(snapshot, key):
                problem = "has no effect, as this run sets no routers or caches."
                raise InputError(key[:100], f"{problem} `sunward set` lists what has.")
        self._daemon.change_settings(changes)
        return await self.settings(request)

    async def traces(self, request: web.Request) -> schemas.Traces:
        """Every trace of weather or measured output, and the routers that follow it."""
        # On live meters, no router follows a trace.
        return schemas.Traces(traces=[] if self._daemon.world.meters else self._daemon.traces())

    async def feed(self, request: web.Request) -> FeedResult:
        """Feed files of weather or measured output, all or none, from the next epoch on."""
        world = self._daemon.world
        read = partial(read_feed, world.scenario, world.climate)
        async with self._turn_to_upload():
            upload = await unless_stalled(request, read_upload_request(request))
            for name in upload.routers:
                world.network.find(name)
            files = []
            for name, data in upload.files:
                files += await asyncio.to_thread(
                    read, name, data, upload.routers, upload.utc_offset
                )
            return self._daemon.feed(files)

    def _router_in(self, request: web.Request, parameter: str) -> int:
        return self._daemon.world.network.find(_parameter(request, parameter))

    @asynccontextmanager
    async def _turn_to_upload(self) -> AsyncIterator[None]:
        """Let one upload in at a time, since each may take much memory."""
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
        return self._daemon.undo_feed(number)


@dataclass(frozen=True)
class Operation:
    """One route of the API. `body` is the JSON type that it takes, or "upload"."""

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
