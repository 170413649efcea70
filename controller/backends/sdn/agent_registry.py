"""All the agents: admitting them, and asking them things together."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Iterable

import numpy as np
from aiohttp import web

from agents import protocol
from agents.protocol import Done, EdgeSetup, OrderBody, Poll, Report, Role, RouterSetup, Tally, Tick
from agents.replay import weather_order
from common.arrays import Bools
from common.units import HOURS_PER_YEAR
from controller.backends.sdn.agent_connection import AgentConnection, AgentLostError
from controller.backends.sdn.openflow.wiring import Wiring
from controller.world.climate import Climate
from controller.world.world import World

_RATIO_TOLERANCE = 1e-6
# A year with more rows an hour than this is given more time to arrive, in proportion.
_ROWS_PER_HOUR_IN_TIME = 6


class AgentRegistry:
    """Holds the agents by role and router, and calls `changed` when one comes or goes.

    `too_old` has the routers whose agents were turned away, as they know no minutes or dates.
    """

    def __init__(self, world: World, wiring: Wiring, changed: Callable[[], None]) -> None:
        self._world = world
        self._wiring = wiring
        self._changed = changed
        network = world.network
        self.expected: dict[Role, dict[str, int]] = {
            "router": {name: router for router, name in enumerate(network.names)},
            "client": {network.names[router]: router for router in network.clients.tolist()},
            "origin": {network.names[router]: router for router in network.servers.tolist()},
        }
        self.connected: dict[Role, dict[int, AgentConnection]] = {
            role: {} for role in self.expected
        }
        self._ever_seen: set[tuple[Role, int]] = set()
        self.too_old: set[int] = set()
        self.admissions = self.rejections = 0
        # Many agents may share one process, and then answer one after another.
        self.timeout_s = 6 + network.size / 25

    @property
    def complete(self) -> bool:
        return all(len(self.connected[role]) == len(names) for role, names in self.expected.items())

    def present(self, role: Role) -> Bools:
        flags = np.zeros(self._world.network.size, dtype=bool)
        for router, agent in self.connected[role].items():
            flags[router] = not agent.lost.is_set()
        return flags

    def gone(self, role: Role) -> Bools:
        """Mark the routers whose agent of that role was here and has gone.

        The agents of clients and origins are optional, so one that never came is not missed.
        """
        seen = [router for seen_role, router in self._ever_seen if seen_role == role]
        return np.isin(np.arange(self._world.network.size), seen) & ~self.present(role)

    async def connect(self, request: web.Request) -> web.WebSocketResponse:
        name = request.query.get("name", "")
        role = next((role for role in self.expected if role == request.query.get("role")), None)
        if role is None or name not in self.expected[role]:
            self.rejections += 1
            raise web.HTTPNotFound(text="The scenario has no such agent.")
        router = self.expected[role][name]
        if router in self.connected[role]:
            raise web.HTTPConflict(text="That agent is connected already.")
        offered = set(request.query.items())
        if role == "router":
            self._require_minutes(router, offered)
        socket = web.WebSocketResponse(
            max_msg_size=protocol.MAX_ANSWER_BYTES, compress=False, timeout=1
        )
        await socket.prepare(request)
        agent = AgentConnection(role, router, name, socket)
        if role == "client" and protocol.TIMES_REQUESTS.items() <= offered:
            agent.poll = Poll(latencies=True)
        elif role != "client" and protocol.COUNTS_OUTSIDE.items() <= offered:
            agent.poll = Poll(outside=True)
        listening = asyncio.create_task(agent.listen())
        try:
            await agent.ask(self._setup(role, router), Done, self.timeout_s)
            if self.connected[role].setdefault(router, agent) is agent:
                self.admissions += 1
                self._ever_seen.add((role, router))
                self._changed()
                await agent.lost.wait()
        except AgentLostError:
            pass
        finally:
            listening.cancel()
            self.rejections += agent.rejected
            if self.connected[role].get(router) is agent:
                agent.drop("its connection ended")
                del self.connected[role][router]
                self._changed()
        return socket

    async def tell(self, role: Role, orders: Iterable[tuple[int, OrderBody]]) -> None:
        """Give each router's agent its order, and wait until all have obeyed or been dropped."""
        connected = self.connected[role]
        await together(
            connected[router].ask(order, Done, self.timeout_s)
            for router, order in orders
            if router in connected
        )

    async def ensure(self, role: Role, orders: Iterable[tuple[int, OrderBody]]) -> None:
        """Order each agent into a power state, unless it is in that state already."""

        async def bring(agent: AgentConnection, order: OrderBody) -> None:
            agent.state = None
            await agent.ask(order, Done, self.timeout_s)
            agent.state = order

        connected = self.connected[role]
        await together(
            bring(connected[router], order)
            for router, order in orders
            if router in connected and connected[router].state != order
        )

    async def reports(self, climate: Climate, tick: Tick) -> dict[int, Report]:
        """Ask every router's agent for its report, and return those that came, by router.

        An agent is first sent its year of weather if it has none yet, or if a feed has changed it.
        """
        connected = list(self.connected["router"].values())
        wanted = {agent: climate.sources[agent.router] for agent in connected}
        lacking = {agent: sources for agent, sources in wanted.items() if agent.weather != sources}
        orders = {sources: weather_order(sources.year()) for sources in set(lacking.values())}
        # Agents that share a process read each other's years too, so all wait for the longest.
        rows_per_hour = max((order.rows for order in orders.values()), default=0) / HOURS_PER_YEAR
        timeout_s = self.timeout_s * max(1, rows_per_hour / _ROWS_PER_HOUR_IN_TIME)

        async def send_weather(agent: AgentConnection) -> None:
            await agent.ask(orders[lacking[agent]], Done, timeout_s)
            agent.weather = lacking[agent]

        await together(map(send_weather, lacking))
        await together(self._report(agent, tick) for agent in connected)
        present = (agent for agent in connected if not agent.lost.is_set())
        return {agent.router: agent.report for agent in present if agent.report}

    async def poll(self) -> dict[tuple[Role, int], Tally]:
        async def poll_one(agent: AgentConnection) -> None:
            agent.tally = await agent.ask(agent.poll, Tally, self.timeout_s)

        clients = list(self.connected["client"].values())
        others = [*self.connected["router"].values(), *self.connected["origin"].values()]
        # Clients go first, so that each request in their counts is in the others' counts too.
        await together(map(poll_one, clients))
        await together(map(poll_one, others))
        present = (agent for agent in clients + others if not agent.lost.is_set())
        return {(agent.role, agent.router): agent.tally for agent in present if agent.tally}

    async def top_items(self, router: int, count: int) -> tuple[int, ...]:
        with contextlib.suppress(KeyError, AgentLostError):
            agent = self.connected["router"][router]
            tally = await agent.ask(Poll(top_items=count), Tally, self.timeout_s)
            return tuple(tally.top_items[:count])
        return ()

    def _require_minutes(self, router: int, offered: set[tuple[str, str]]) -> None:
        """Turn away a router's agent of an earlier release, if it could not read the ticks."""
        self.too_old.discard(router)
        scenario = self._world.scenario
        is_plain = scenario.steps_per_hour == 1 and scenario.calendar.typical
        if not (is_plain or protocol.REPLAYS_MINUTES.items() <= offered):
            self.too_old.add(router)
            raise web.HTTPUpgradeRequired(
                text="This run has minutes or real dates. Upgrade Sunward."
            )
        if scenario.horizon.past and not protocol.LIMITS_PAST.items() <= offered:
            self.too_old.add(router)
            raise web.HTTPUpgradeRequired(text="This run sets weather.past_hours. Upgrade Sunward.")

    async def _report(self, agent: AgentConnection, tick: Tick) -> None:
        report = await agent.ask(tick, Report, self.timeout_s)
        if (report.hour_of_year, report.minute) != (tick.hour_of_year, tick.minute):
            raise agent.reject("its report is stale")
        if len(report.later_w or ()) != tick.rows_foretold:
            raise agent.reject("its forecast is not of the time that was asked for")
        implied = min(1, report.supply_w / self._world.full_draw_w[agent.router])
        if abs(report.green_ratio - implied) > _RATIO_TOLERANCE:
            raise agent.reject("its green ratio does not follow from its watts")
        agent.report = report

    def _setup(self, role: Role, router: int) -> RouterSetup | EdgeSetup:
        world = self._world
        servers = self._wiring.servers
        if role != "router":
            folder = world.scenario.content.folder if role == "origin" else None
            return EdgeSetup(
                servers=[server.address for server in servers],
                catalogue=world.demand.catalogue,
                content_bytes=world.scenario.demand.content_bytes,
                folder=folder,
                max_age_s=world.scenario.content.max_age_seconds if folder else None,
            )
        return RouterSetup(
            number=router,
            caches=[wired.cache.address for wired in self._wiring.routers],
            servers=[server.address for server in servers],
            origins=[server.origin_address for server in servers],
            equipment=world.climate.equipment[router],
            full_draw_w=float(world.full_draw_w[router]),
        )


async def together(work: Iterable[Awaitable[object]]) -> None:
    """Await work with many agents at once, and let the rest go on if an agent is lost."""

    async def attempt(job: Awaitable[object]) -> None:
        with contextlib.suppress(AgentLostError):
            await job

    await asyncio.gather(*map(attempt, work))
