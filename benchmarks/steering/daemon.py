"""The steering daemon that both parts measure, on a clock that skips its idle time."""

import asyncio
import logging
import multiprocessing
import signal
import socket
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import asynccontextmanager, closing
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple

import aiohttp
import numpy as np
import uvloop

from benchmarks.common import peak_mb
from common.collector import collect_less_often
from common.wall_clock import WallClock
from controller.backends.services.meters import Meters
from controller.daemon.commands import Commands
from controller.daemon.problems import problems
from controller.daemon.serve import Listeners, serve
from controller.daemon.state.store import Store
from controller.daemon.steer import steering_engine
from controller.daemon.web.app import make_app
from controller.inputs.build import build_world
from controller.inputs.metered import build_metered_world
from controller.planning.policies import check_policies
from controller.scenario.loader import load_scenario
from controller.scenario.real_time import RealTime

STEP_S = 60
BEGINS_S = datetime(2025, 6, 2, 10, 50, tzinfo=UTC).timestamp()
DAY_S = 86_400
MACHINE_W, MACHINE_REQUESTS_PER_S = 250, 100
QUERIES = {
    "supply_w": "sum by (site) (supply_w)",
    "requests_per_s": "sum by (site) (rate(requests_total[2m]))",
    "machines_ready": "sum by (site) (machines_ready)",
}
VIEWS = ("/metrics", "/api/v1/state", "/api/v1/plan", "/api/v1/history")
TOKEN = "the-token-of-a-benchmark"
# The engine, the balancers, the rollout and the meters each have a loop that waits on the clock.
LOOPS = 4
# A daemon that takes this long over anything is stuck.
PATIENCE_S = 600


class Sites:
    """Seeded sites in Europe and America. A method gives a quantity by time and by site."""

    def __init__(self, count):
        draw = partial(np.random.default_rng(1).uniform, size=count)
        self.names = [f"site{number:03}" for number in range(count)]
        self._latitude, self._longitude = draw(30, 60), draw(-120, 30)
        self._machines = draw(20, 200).astype(int)
        self._full_w = MACHINE_W * self._machines
        self._solar_w = self._full_w * draw(0, 2)
        self._wind_w = self._full_w * draw(-0.6, 1.2).clip(min=0)
        self._mean_requests = self._machines * MACHINE_REQUESTS_PER_S * draw(0.15, 0.55)
        self._waves = [(draw(0.7, 1.4), draw(0, 2 * np.pi)) for _ in range(4)]

    def scenario(self, folder, past_days):
        lines = [
            'network = {topology = "none"}',
            "weather = {step_minutes = 1}",
            'planning = {horizon_hours = 24, forecast = "adaptive"}',
            f'serving = {{policy = "follow", machine_requests_per_s = {MACHINE_REQUESTS_PER_S}}}',
            "[readings]",
            f"past_days = {past_days}",
            *(f'{quantity} = "{query}"' for quantity, query in QUERIES.items()),
        ]
        for number, name in enumerate(self.names):
            lines += [
                f"[sites.{name}]",
                f"latitude = {self._latitude[number]}",
                f"longitude = {self._longitude[number]}",
                f"machines = {self._machines[number]}",
            ]
            if number % 3 == 0:
                full_kw = self._full_w[number] / 1000
                lines += [f"battery_kwh = {2 * full_kw}", f"battery_kw = {full_kw}"]
        path = folder / "scenario.toml"
        path.write_text("\n".join(lines))
        return load_scenario(path, {}, check_policies)

    def supply_w(self, times):
        sun = self._daily(times, peak_hour=12).clip(min=0) * (0.65 + 0.35 * self._noise(times, 1))
        wind = (0.55 + 0.45 * self._noise(times, 2.3)) ** 2
        return (self._solar_w * sun + self._wind_w * wind).round(1)

    def requests_per_s(self, times):
        swing = 0.4 * self._daily(times, peak_hour=20) + 0.15 * self._noise(times, 0.6)
        return self._mean_requests * (1 + swing)

    def machines_ready(self, times):
        """All machines are always ready, since a boot is no part of Sunward's time."""
        return np.tile(self._machines.astype(float), (len(times), 1))

    def _daily(self, times, peak_hour):
        days = times[:, np.newaxis] / DAY_S + self._longitude / 360 - peak_hour / 24
        return np.cos(2 * np.pi * days)

    def _noise(self, times, slowness):
        """Waves of minutes to days, which stay between -1 and 1 and follow no time of day."""
        minutes = (times[:, np.newaxis] - BEGINS_S) / 60 / slowness
        sizes = {5: 0.1, 37: 0.2, 310: 0.3, 3700: 0.4}
        return sum(
            size * np.sin(2 * np.pi * minutes / (period * stretch) + phase)
            for (period, size), (stretch, phase) in zip(sizes.items(), self._waves, strict=True)
        )


class SkippingClock(WallClock):
    """Runs at the real pace from `BEGINS_S` on, and can skip ahead."""

    def __init__(self):
        self._ahead_s = BEGINS_S + 2 - time.monotonic()
        self._sleepers = {}

    def now(self):
        return time.monotonic() + self._ahead_s

    unix_time = now

    async def wait(self, event, seconds):
        deadline = self.now() + (PATIENCE_S if seconds is None else seconds)
        while not event.is_set() and self.now() < deadline:
            skipped = asyncio.Event()
            self._sleepers[skipped] = event
            either = [asyncio.create_task(each.wait()) for each in (event, skipped)]
            try:
                left_s = deadline - self.now()
                await asyncio.wait(either, timeout=left_s, return_when=asyncio.FIRST_COMPLETED)
            finally:
                del self._sleepers[skipped]
                for task in either:
                    task.cancel()

    @property
    def asleep(self):
        return sum(not (one.is_set() or other.is_set()) for one, other in self._sleepers.items())

    def skip(self, seconds):
        self._ahead_s += max(0, seconds)
        for skipped in self._sleepers:
            skipped.set()


class Daemon:
    """A steering daemon that is being served, and a client of its API."""

    def __init__(self, engine, meters, wall, session):
        self.engine, self.meters, self.wall, self._session = engine, meters, wall, session
        self.problems = set()
        self._done = 0

    def skip_to_next_step(self, lead_s=0):
        """Skip to so long before the daemon takes the step for ended, which is a second late."""
        self.wall.skip(STEP_S - (self.wall.now() - 1.01) % STEP_S - lead_s)

    async def step_done(self):
        """Wait until a new epoch is planned, stored and rolled out, and all loops sleep.

        A step that outlasts its minute is followed by the next at once, and the two count as one.
        """
        engine = self.engine
        async with asyncio.timeout(PATIENCE_S):
            async with engine.advanced:
                await engine.advanced.wait_for(lambda: engine.loop.state.epochs_begun > self._done)
            while self.wall.asleep < LOOPS or engine.backend.rollout.stage == "starting":
                await asyncio.sleep(0.001)
        self._done = engine.loop.state.epochs_begun

    async def read(self, *paths):
        for path in paths:
            async with self._session.get(path, raise_for_status=True) as response:
                await response.read()

    def note_problems(self):
        self.problems |= {problem.kind for problem in problems(self.engine.snapshot())}


@asynccontextmanager
async def steering(scenario, prometheus, outputs, folder):
    """Put the daemon together as `run_steering` does, but on a clock that skips."""
    real_time = RealTime.beginning(BEGINS_S, scenario)
    world = build_metered_world(scenario, real_time, True, build_world)
    with (
        closing(Store(folder / outputs.state_file, world)) as store,
        socket.create_server(("127.0.0.1", 0)) as listener,
    ):
        collect_less_often()
        wall, listeners = SkippingClock(), Listeners([listener])
        meters = Meters(world, prometheus, real_time, wall)
        engine = steering_engine(world, meters, outputs, store, wall)
        headers = {"Authorization": f"Bearer {TOKEN}"}
        async with (
            aiohttp.ClientSession(listeners.url, headers=headers) as session,
            asyncio.TaskGroup() as tasks,
        ):
            tasks.create_task(serve(engine, make_app(Commands(engine), TOKEN), listeners))
            yield Daemon(engine, meters, wall, session)
            signal.raise_signal(signal.SIGTERM)


class Took(NamedTuple):
    """Seconds on the wall, and of the processor for all of the daemon's threads."""

    wall_s: float
    cpu_s: float

    @classmethod
    def so_far(cls):
        return cls(time.perf_counter(), time.process_time())

    def since(self, start):
        return Took(self.wall_s - start.wall_s, self.cpu_s - start.cpu_s)


def own_peak_mb():
    return peak_mb(Path("/proc/self/status").read_bytes())


def in_a_new_process(coroutine, *arguments):
    """Give a daemon a process of its own, so that its memory and its times are only its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(on_uvloop, coroutine, *arguments).result()


def on_uvloop(coroutine, *arguments):
    logging.disable(logging.WARNING)  # Each part ends with the kinds of problem that it met.
    uvloop.run(coroutine(*arguments))
