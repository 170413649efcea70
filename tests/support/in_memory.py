"""The whole daemon in this process, on a clock that the test winds and a network in memory."""

import asyncio
import heapq
import itertools
from contextlib import asynccontextmanager, closing, suppress
from dataclasses import replace

import numpy as np
from aiohttp.test_utils import TestClient, TestServer

from common.wall_clock import WallClock
from controller.backends.refusals import Refusals
from controller.backends.status import LinkStatus, Status
from controller.daemon.commands import Commands
from controller.daemon.engine import Engine
from controller.daemon.problems import problems
from controller.daemon.state.controls import ReplayChange
from controller.daemon.state.store import Store
from controller.daemon.web.app import make_app
from controller.loop.health import Health
from controller.scenario.faults import Faults, parse_fault
from controller.world.timeline import working
from emulation.results.fingerprint import inputs_of
from emulation.results.from_score import result_of
from emulation.simulator.backend import SimulatedNetwork
from emulation.simulator.source import readings_at
from tests.support.daemon import TOKEN
from tests.support.networks import world_of

HOUR_S = 3600
# A live run has no warm-up, and here an hour of the replay takes an hour of the fake clock.
LIVE = {"weather.warmup_hours": 0, "demand.warmup_hours": 0, "replay.epoch_seconds": HOUR_S}
PAUSED = LIVE | {"replay.paused": True}


def lasting(hours, changes, scenario="default"):
    return world_of(LIVE | {"weather.hours": hours, "replay.hours": hours} | changes, scenario)


class FakeWall(WallClock):
    """Time that stands still until it is wound. `parked` is set while the daemon waits for it."""

    def __init__(self):
        self.time = 0.0
        self.parked = asyncio.Event()
        self.awaited = None
        self._timers = []
        self._order = itertools.count()

    def now(self):
        return self.time

    def call_later(self, seconds, callback):
        heapq.heappush(self._timers, (self.time + seconds, next(self._order), callback))

    async def wait(self, event, seconds):
        if seconds is not None:
            # A timer that rings after the wait is over only wakes the daemon for nothing.
            self.call_later(seconds, event.set)
        self.awaited = event
        self.parked.set()
        try:
            await event.wait()
        finally:
            self.parked.clear()

    def ring_next(self, until):
        """Go on to the next timer and return True, or go to `until` if no timer is before that."""
        if not self._timers or self._timers[0][0] > until:
            self.time = max(self.time, until)
            return False
        at, _, callback = heapq.heappop(self._timers)
        self.time = max(self.time, at)
        callback()
        return True


class MemoryNetwork:
    """A source and a live backend on the simulator's own parts. It outlives a daemon.

    A `full` switch refuses a plan that gives it a new path, and a `broken` one refuses anything.
    `applied` has every plan that was put into effect, and `orders` each epoch's order of requests.
    """

    def __init__(self, world):
        self._world = world
        self._simulated = SimulatedNetwork(world)
        self._faults = Faults()
        self._usages = []
        self.full, self.broken = set(), set()
        self.applied, self.orders = [], []
        self.resets = 0
        self.during_rollout = None

    def connect(self, store, wall):
        self._wall = wall
        self._measured = min(store.load("measured", int) or 0, len(self._usages))
        self._requests_end_at = 0
        self.changed = asyncio.Event()
        self._refusals = Refusals(wall, self.changed.set)

    def inject(self, fault):
        self._faults = self._faults.after(fault)
        return []

    def fault(self, text):
        """Break or mend something, in the words of `sunward fault`."""
        self.inject(parse_fault(text.split()))
        self.changed.set()

    async def read(self, period):
        self._refusals.forget_if_due()
        health = self.health()
        return replace(readings_at(period, health.working), health=health)

    async def apply(self, situation, plan):
        if happening := self.during_rollout:
            self.during_rollout = None
            happening()
        if (plan.links_on & ~self.health().working.usable).any():
            return False
        installed = set(self.applied[-1].paths) if self.applied else set()
        on_new_paths = {router for path in set(plan.paths) - installed for router in path}
        refusing = (self.full & on_new_paths) | self.broken
        for router in refusing.difference(self._refusals.left_alone):
            self._refusals.note(router, "table full")
            return False
        self.applied.append(plan)
        return True

    async def measure(self, scenario, plan, green_ratio):
        # As with real counters, a daemon that died before it stored a measurement gets it again.
        if self._measured == len(self._usages):
            self._usages.append(await self._simulated.measure(scenario, plan, green_ratio))
        self._measured += 1
        return self._usages[self._measured - 1]

    def checkpoint(self):
        return {"measured": self._measured}

    def health(self):
        works = working(self._world.network, self._faults)
        return Health(works, refusing=self._refusals.standing, resets=self.resets)

    def status(self):
        works = self.health().working
        arcs = np.zeros(2 * len(works.usable), dtype=np.int64)
        agents = {"router": {}, "client": {}, "origin": {}}
        return Status(works.alive, works.reporting, LinkStatus(arcs, arcs, arcs), agents)

    def start_requests(self, hour, span, seconds, alive, to_the_end):
        self.orders.append((hour, seconds, to_the_end))
        self._requests_end_at = self._wall.now() + seconds
        self._wall.call_later(seconds, self.changed.set)

    def requests_done(self):
        return self._wall.now() >= self._requests_end_at

    def rejoin_requests(self, alive):
        pass

    def has_application_traffic(self):
        return False

    async def assemble(self):
        pass

    async def begin_epoch(self, span, paused):
        pass


class Daemon:
    """A running engine. Each method that acts returns once the engine has nothing left to do."""

    def __init__(self, world, store, network, on_epoch):
        self.world, self.store, self.network = world, store, network
        self.wall = FakeWall()
        self.epochs = []
        network.connect(store, self.wall)
        self.engine = Engine(
            world, store, network, network, self.wall, network.inject, on_epoch(self)
        )
        self.commands = Commands(self.engine)
        self.snapshot = self.engine.snapshot
        self.task = asyncio.create_task(self.engine.run())

    async def settle(self):
        """Wait until the engine waits for the clock. If it has crashed, raise what it raised."""
        while not (self.wall.parked.is_set() and not self.wall.awaited.is_set()):
            parked = asyncio.create_task(self.wall.parked.wait())
            await asyncio.wait([parked, self.task], return_when=asyncio.FIRST_COMPLETED)
            parked.cancel()
            if self.task.done():
                self.task.result()

    async def wind(self, seconds):
        until = self.wall.now() + seconds
        await self.settle()
        while self.wall.ring_next(until):
            await self.settle()

    async def replay(self, **change):
        """Change the replay as the API does, and wind the clock until the answer comes."""
        asked = asyncio.create_task(self.commands.change_replay(ReplayChange(**change)))
        for _ in range(100):
            await asyncio.sleep(0)
            await self.settle()
            await asyncio.wait([asked], timeout=0.002)
            if asked.done():
                return asked.result()
            await self.wind(self.engine.controls.clock.span_seconds)
        raise AssertionError(f"{change} was never answered")

    async def fault(self, text):
        self.network.fault(text)
        await self.settle()

    def problems(self):
        """The texts of the problems by kind."""
        found = {}
        for kind, text in problems(self.snapshot()):
            found.setdefault(kind, []).append(text)
        return found

    def result(self):
        state = self.engine.loop.state
        return result_of(self.world, state.account.totals, state.score, inputs_of(self.world))

    def client(self):
        server = TestServer(make_app(self.commands, TOKEN))
        return TestClient(server, headers={"Authorization": f"Bearer {TOKEN}"})


@asynccontextmanager
async def running(
    world, network=None, state=":memory:", on_epoch=lambda daemon: daemon.epochs.append
):
    """Start a daemon, and end it as `kill -9` would: with no chance to store anything more.

    `on_epoch` is given the daemon, and returns what is to be shown each epoch.
    """
    with closing(Store(state, world)) as store:
        daemon = Daemon(world, store, network or MemoryNetwork(world), on_epoch)
        try:
            yield daemon
        finally:
            daemon.task.cancel()
            with suppress(asyncio.CancelledError):
                await daemon.task
