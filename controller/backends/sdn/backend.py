"""The live backend: OpenFlow switches and the agents beside them."""

import asyncio
import contextlib
import logging
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from common.arrays import Bools, Floats
from common.minutes import Span
from common.wall_clock import WallClock
from controller.backends.interface import Storage
from controller.backends.refusals import Refusals
from controller.backends.sdn import problems
from controller.backends.sdn.agent_registry import AgentRegistry
from controller.backends.sdn.counters import Counters, Port
from controller.backends.sdn.link_monitor import LinkMonitor
from controller.backends.sdn.load_generator import LoadGenerator
from controller.backends.sdn.meter import Marks, Meter
from controller.backends.sdn.openflow.fabric import Fabric
from controller.backends.sdn.openflow.flow_text import describe_flows
from controller.backends.sdn.openflow.switch import RefusedError, SwitchLostError
from controller.backends.sdn.openflow.wiring import Wiring
from controller.backends.sdn.rollout import roll_out
from controller.backends.status import FlowInWords, LinkStatus, Status
from controller.loop.health import Health
from controller.loop.interfaces import Usage
from controller.planning.plan import Plan
from controller.planning.situation import Situation
from controller.scenario.model import Scenario
from controller.world.timeline import Working
from controller.world.world import World

log = logging.getLogger(__name__)
# A rollout that lost a switch is tried again after this long.
RETRY_S = 0.1


class SdnBackend:
    """A `LiveBackend` that drives the switches through os-ken, and the agents over WebSockets.

    Once one switch has called, it waits `assembly_s` for the other switches and the agents.
    `peak_rose` is told each new record of the links' measured utilisation.
    """

    def __init__(
        self,
        world: World,
        wiring: Wiring,
        storage: Storage,
        wall: WallClock,
        assembly_s: float,
        peak_rose: Callable[[float], None] | None = None,
    ) -> None:
        self._world = world
        self._wiring = wiring
        self._wall = wall
        self._assembly_s = assembly_s
        self._peak_rose = peak_rose
        self.changed = asyncio.Event()
        self.fabric = Fabric(world.network, wiring, self.changed.set)
        self.agents = AgentRegistry(world, wiring, self.changed.set)
        self.refusals = Refusals(wall, self.changed.set)
        self.link_monitor = LinkMonitor(world, wiring)
        self.counters = Counters(storage)
        self.meter = Meter(world, storage.load("marks", Marks) or Marks())
        self._load = LoadGenerator(world, self.agents, self._count_unsent, self.changed.set)
        self._one_poll = asyncio.Lock()

    async def apply(self, situation: Situation, plan: Plan) -> bool:
        self.link_monitor.rerouting(plan)
        try:
            applied = await self._roll_out_unless_a_link_fails(situation.scenario, plan)
        except SwitchLostError:
            await self._wall.sleep(RETRY_S)
            return False
        except RefusedError as error:
            self.refusals.note(self._world.network.find(error.name), error.reason)
            return False
        if applied:
            self.link_monitor.follow(situation, plan, self._wall.now())
        return applied

    async def measure(self, scenario: Scenario, plan: Plan, green_ratio: Floats) -> Usage:
        await self._poll_agents()
        scored = replace(plan, green_ratio=green_ratio)
        return self.meter.measure(scored, self.counters.agents, self.link_monitor.take_peaks())

    async def assemble(self) -> None:
        deadline = None
        while not (self.fabric.connected().all() and self.agents.complete):
            if deadline is None and self.fabric.connected().any():
                deadline = self._wall.now() + self._assembly_s
            if deadline is not None and self._wall.now() > deadline:
                log.warning("Starting without some switches or agents. They may join later.")
                return
            await self._wall.sleep(0.02)

    async def monitor(self, epoch_lock: asyncio.Lock) -> None:
        await asyncio.gather(self._keep_counting(epoch_lock), self._keep_auditing(epoch_lock))

    @property
    def resets(self) -> int:
        """How many times a switch or an agent may have lost what it was told."""
        return self.fabric.syncs + self.fabric.inspector.drifts + self.agents.admissions

    def health(self) -> Health:
        fabric, agents = self.fabric, self.agents
        return Health(
            Working(fabric.usable(), fabric.alive(), agents.present("router")),
            silent_origins=agents.gone("origin"),
            refusing=self.refusals.standing,
            resets=self.resets,
            alarms=self.link_monitor.alarms,
        )

    def status(self) -> Status:
        counters, monitor = self.counters, self.link_monitor
        ports = [port for ends in self.fabric.ends for port in ends]
        links = LinkStatus(
            sent_bytes=np.array([counters.sent_bytes(*port) for port in ports], dtype=np.int64),
            bytes_per_s=np.array([counters.port_rates_bytes_s.get(port, 0.0) for port in ports]),
            overloaded=monitor.overloaded,
            utilisation=monitor.utilisation,
            limit=monitor.limit,
            peak=counters.peak_utilisation,
        )
        world = self._world
        found = (
            *problems.of_switches(world.network, self.fabric),
            *problems.of_agents(world.network, self.agents),
            *problems.of_requests(world.network, self.agents, counters.failed_at, self._wall.now()),
            *problems.of_paths(world.scenario, monitor.plan),
        )
        return Status(
            switches=self.fabric.connected(),
            reporting=self.agents.present("router"),
            links=links,
            agents={
                role: {router: agent.tally for router, agent in connected.items()}
                for role, connected in self.agents.connected.items()
            },
            counts=counters.agents,
            unmeasured=self.meter.unmeasured(counters.agents),
            server_addresses={
                router.name: router.server.address
                for router in self._wiring.routers
                if router.server
            },
            flow_mods=counters.controller["flow_mods"],
            table_drifts=counters.controller["drifts"],
            agent_rejections=counters.controller["rejections"],
            problems=found,
        )

    async def read_flows(self, router: int) -> list[FlowInWords] | None:
        try:
            counts = await self.fabric.switches[router].read_flow_counts()
        except (KeyError, SwitchLostError, RefusedError):
            return None
        return describe_flows(self._wiring, self.fabric.tables, router, counts)

    async def begin_epoch(self, span: Span, paused: bool) -> None:
        if paused:
            # A user's step is planned for all the application traffic that came before it.
            await self._poll_agents()
        self.meter.begin_epoch(self.counters.agents, span)

    def start_requests(
        self, hour: int, span: Span, seconds: float, alive: Bools, to_the_end: bool
    ) -> None:
        self._load.start(hour, span, seconds, alive, to_the_end)

    def rejoin_requests(self, alive: Bools) -> None:
        self._load.rejoin(alive)

    def requests_done(self) -> bool:
        return self._load.caught_up(self.fabric.alive())

    def has_application_traffic(self) -> bool:
        return bool(self.counters.agents.application(self._world.network))

    def checkpoint(self) -> Mapping[str, object]:
        return {"marks": self.meter.marks}

    async def _roll_out_unless_a_link_fails(self, scenario: Scenario, plan: Plan) -> bool:
        network = self._world.network
        rollout = asyncio.create_task(
            roll_out(network, scenario, plan, self.fabric, self.agents, self.refusals)
        )
        rollout.add_done_callback(lambda _: self.changed.set())
        try:
            while not rollout.done():
                self.changed.clear()
                if (plan.links_on & ~self.fabric.usable()).any():
                    return False
                await self.changed.wait()
            rollout.result()
        finally:
            rollout.cancel()
        return True

    async def _keep_counting(self, epoch_lock: asyncio.Lock) -> None:
        """Poll the agents and the switches' port counters, more slowly on a large network."""
        while True:
            await self._wait_for_rollout(epoch_lock)
            _, sent = await asyncio.gather(self._poll_agents(), self._read_ports())
            own = {
                "flow_mods": self.fabric.flow_mods,
                "rejections": self.agents.rejections,
                "drifts": self.fabric.inspector.drifts,
            }
            self.counters.count_ports_and_controller(sent, own, self._wall.now())
            await self._wall.sleep(max(0.5, self._world.network.size / 100))

    async def _keep_auditing(self, epoch_lock: asyncio.Lock) -> None:
        """Look for flows that someone else has changed."""
        while True:
            await self._wait_for_rollout(epoch_lock)
            await self.fabric.inspector.audit(self._awake())
            await self._wall.sleep(1 if self._world.network.size <= 100 else 2)

    async def _wait_for_rollout(self, epoch_lock: asyncio.Lock) -> None:
        """Wait briefly for a rollout in progress, which a full read of the switches would delay."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(self._world.network.size / 300), epoch_lock:
                pass

    async def _poll_agents(self) -> None:
        # Polls take turns, since a count that is older than the last would look like a restart.
        async with self._one_poll:
            self.counters.count_agents(await self.agents.poll(), self._wall.now())

    async def _read_ports(self) -> dict[Port, int]:
        sent = await self.fabric.inspector.sent_bytes(self._awake())
        monitor = self.link_monitor
        alarms = monitor.alarms
        monitor.read(sent, self._wall.now())
        if monitor.alarms != alarms:
            self.changed.set()
        peak = float(monitor.peaks.max(initial=0))
        if self.counters.note_utilisation(peak) and self._peak_rose:
            self._peak_rose(peak)
        return sent

    def _count_unsent(self, router: int, requests: int) -> None:
        self.counters.count_unsent(router, requests, self._wall.now())

    def _awake(self) -> list[int]:
        plan = self.link_monitor.plan
        return np.flatnonzero(plan.awake).tolist() if plan else []
