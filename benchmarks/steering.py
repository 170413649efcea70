"""How fast `sunward steer` turns readings into weights, and whether its memory stays flat.

Both parts run the whole daemon in steps of a minute, on a clock that skips its idle time. `speed`
has a real Prometheus and a real HAProxy, and `memory` has stand-ins for them in its own process.
"""

import argparse
import asyncio
import logging
import multiprocessing
import re
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import asynccontextmanager, closing, contextmanager, suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

import aiohttp
import numpy as np
import psutil
import uvloop

from benchmarks.common import peak_mb, show, timed
from common.collector import collect_less_often
from common.wall_clock import WallClock
from controller.backends.services.command import run_command
from controller.backends.services.haproxy import Haproxy, Server
from controller.backends.services.meters import Meters
from controller.backends.services.prometheus import Access, Answer, Prometheus, Series
from controller.daemon.commands import Commands
from controller.daemon.problems import problems
from controller.daemon.serve import Listeners, serve
from controller.daemon.state.store import Store
from controller.daemon.steer import Outputs, steering_engine
from controller.daemon.web.app import make_app
from controller.inputs.build import build_world
from controller.inputs.metered import build_metered_world
from controller.planning.policies import check_policies
from controller.scenario.live_sections import MOST_PAST_DAYS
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


def program(name):
    if path := shutil.which(name) or shutil.which(name, path="/usr/sbin"):
        return path
    raise SystemExit(f"The part `speed` needs {name}. Install it, or give --parts memory.")


@contextmanager
def running(words, log, is_ready):
    """Run a server, and yield its process once `is_ready` says so."""
    with log.open("wb") as output, subprocess.Popen(words, stdout=output, stderr=output) as process:
        try:
            deadline = time.monotonic() + 60
            while not is_ready():
                if process.poll() is not None or time.monotonic() > deadline:
                    raise SystemExit(f"{words[0]} did not start:\n{log.read_text()[-2000:]}")
                time.sleep(0.05)
            yield psutil.Process(process.pid)
        finally:
            process.terminate()


def backfill(folder, sites, past_days, steps):
    """Give Prometheus a sample a minute, through the past and all steps that will be played."""
    times = np.arange(BEGINS_S - past_days * DAY_S - 3600, BEGINS_S + (steps + 30) * STEP_S, STEP_S)
    stamps = times.astype(int).tolist()
    metrics = {
        "supply_w": sites.supply_w(times),
        "requests_total": (sites.requests_per_s(times) * STEP_S).round().cumsum(axis=0),
        "machines_ready": sites.machines_ready(times[times >= BEGINS_S - 3600]),
    }
    source = folder / "past.txt"
    with source.open("w") as file:
        for metric, table in metrics.items():
            for site, values in zip(sites.names, table.T, strict=True):
                samples = zip(values.tolist(), stamps[-len(values) :], strict=True)
                file.writelines(f'{metric}{{site="{site}"}} {v} {at}\n' for v, at in samples)
        file.write("# EOF\n")
    # promtool reads the whole file again for each block, and a block is two hours by default.
    create = ["tsdb", "create-blocks-from", "--max-block-duration=9000h", "openmetrics"]
    words = [program("promtool"), *create, source, folder / "data"]
    subprocess.run(words, check=True, stdout=subprocess.DEVNULL)
    source.unlink()


@contextmanager
def real_prometheus(folder):
    config, log = folder / "prometheus.yml", folder / "prometheus.log"
    config.write_text("{}")
    words = [
        program("prometheus"),
        f"--config.file={config}",
        "--web.listen-address=127.0.0.1:0",
        f"--storage.tsdb.path={folder / 'data'}",
        "--storage.tsdb.retention.time=100y",
    ]
    with running(words, log, lambda: "Server is ready" in log.read_text()) as process:
        address = re.search(r'msg="Listening on".* address=(\S+)', log.read_text())[1]
        yield f"http://{address}", process


@contextmanager
def real_haproxy(folder, names):
    """Every client has a backend of all pools. With no checks and no traffic, none is called."""
    config, admin = folder / "haproxy.cfg", folder / "admin.sock"
    lines = [
        f"global\n maxconn 200\n nbthread 1\n stats socket {admin} level admin",
        "defaults\n mode http\n timeout connect 2s\n timeout client 10s\n timeout server 10s",
        f"frontend unused\n bind {folder / 'unused.sock'}",
    ]
    for client in names:
        lines.append(f"backend {client}\n balance roundrobin")
        lines += [
            f" server {pool} {folder / 'pool.sock'} weight {100 if pool == client else 1}"
            for pool in names
        ]
    config.write_text("\n".join(lines) + "\n")

    def answers():
        with suppress(OSError), socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(5)
            connection.connect(str(admin))
            connection.sendall(b"show cli level\n")
            return connection.recv(100)

    words = [program("haproxy"), "-db", "-f", config]
    with running(words, folder / "haproxy.log", answers) as process:
        yield str(admin), process


class Took(NamedTuple):
    """Seconds on the wall, and of the processor for all of the daemon's threads."""

    wall_s: float
    cpu_s: float

    @classmethod
    def so_far(cls):
        return cls(time.perf_counter(), time.process_time())

    def since(self, start):
        return Took(self.wall_s - start.wall_s, self.cpu_s - start.cpu_s)


class TimedPrometheus(Prometheus):
    """Notes the first query of the supply, with which the booking of the last step begins."""

    first_asked = None

    def query_range(self, query, *points):
        if query == QUERIES["supply_w"] and self.first_asked is None:
            self.first_asked = Took.so_far()
        return super().query_range(query, *points)


class TimedHaproxy(Haproxy):
    last_set, weights_set = None, 0

    async def set_weights(self, weights):
        await super().set_weights(weights)
        self.last_set = Took.so_far()
        self.weights_set += len(weights)


class TimedStep(NamedTuple):
    to_weights: Took | None
    whole: Took
    weights: int


async def timed_step(daemon, prometheus, haproxy):
    await daemon.step_done()
    began, ended = prometheus.first_asked, Took.so_far()
    to_weights = haproxy.last_set and haproxy.last_set.since(began)
    step = TimedStep(to_weights, ended.since(began), haproxy.weights_set)
    prometheus.first_asked, haproxy.last_set, haproxy.weights_set = None, None, 0
    daemon.note_problems()
    return step


def cpu_s(processes):
    return np.array([sum(process.cpu_times()[:2]) for process in processes])


async def cpu_shares(daemon, processes, minutes):
    """Each process's share of a core over real minutes, with a scrape every 15 seconds."""
    before, began = cpu_s(processes), time.perf_counter()
    for scrape in range(1, 4 * minutes + 1):
        await daemon.read("/metrics")
        await asyncio.sleep(began + 15 * scrape - time.perf_counter())
    return (cpu_s(processes) - before) / (time.perf_counter() - began)


def show_took(what, took, target=""):
    figures = f"{took.wall_s:.2f} s, {took.wall_s / STEP_S:.3f} of a step, CPU {took.cpu_s:.2f} s"
    show(what, figures, target)


def show_spread(what, tooks, target=""):
    for name, pick in (("median", median), ("worst", max)):
        show_took(f"{what}, {name}", Took(*map(pick, zip(*tooks, strict=True))), target)


def own_peak_mb():
    return peak_mb(Path("/proc/self/status").read_bytes())


async def time_steps(options, folder, url, admin, server_ids):
    scenario = Sites(options.sites).scenario(folder, options.past_days)
    prometheus, haproxy = TimedPrometheus(Access(url)), TimedHaproxy(admin)
    outputs = Outputs([haproxy], partial(run_command, "cat > /dev/null"))
    processes = [psutil.Process(), *map(psutil.Process, server_ids)]
    async with steering(scenario, prometheus, outputs, folder) as daemon:
        before_s = cpu_s(processes)
        first = await timed_step(daemon, prometheus, haproxy)
        _, prometheus_s, _ = cpu_s(processes) - before_s
        show_took("First step, to weights", first.to_weights)
        show_took("First step, the whole epoch", first.whole)
        show("Prometheus in that step", f"CPU {prometheus_s:.2f} s")
        # The daemon gives up a past that comes too slowly, which would flatter the times.
        show("What it gave up of the past", " ".join(daemon.meters.notes) or "nothing")
        show("Peak memory by then", f"{own_peak_mb():.0f} MB")
        steps = []
        # A skip wakes the pollers, so its lead decides where their rhythm meets the step.
        for lead_s in np.random.default_rng(1).uniform(1, 2.5, options.steps):
            daemon.skip_to_next_step(lead_s)
            steps.append(await timed_step(daemon, prometheus, haproxy))
        to_weights = [step.to_weights for step in steps if step.to_weights]
        show("Steps that changed a weight", f"{len(to_weights)} of {len(steps)}")
        show("Weights set in a step, median", f"{median(step.weights for step in steps):.0f}")
        show_spread("Readings to weights", to_weights, "under 0.1")
        show_spread("The whole epoch", [step.whole for step in steps])
        if options.real_minutes:
            shares = await cpu_shares(daemon, processes, options.real_minutes)
            for name, share in zip(("The daemon", "Prometheus", "HAProxy"), shares, strict=True):
                show(f"{name}'s share of a core, in real time", f"{share:.1%}")
        show("Peak memory", f"{own_peak_mb():.0f} MB")
        show("Problems", ", ".join(sorted(daemon.problems)) or "none")


def speed(options, folder):
    sites, steps = Sites(options.sites), options.steps + options.real_minutes
    backfill(folder, sites, options.past_days, steps)
    with (
        real_prometheus(folder) as (url, prometheus),
        real_haproxy(folder, sites.names) as (admin, haproxy),
    ):
        in_a_new_process(time_steps, options, folder, url, admin, [prometheus.pid, haproxy.pid])


class PrometheusInMemory:
    """Works each answer out afresh, so that it holds nothing that could grow."""

    def __init__(self, sites):
        self._names = sites.names
        self._answers = {query: getattr(sites, quantity) for quantity, query in QUERIES.items()}

    def query_range(self, query, first_ms, step_ms, points):
        table = self._answers[query]((first_ms + step_ms * np.arange(points)) / 1000)
        present = np.ones(points, dtype=bool)
        columns = zip(self._names, table.T, strict=True)
        return Answer([Series({"site": site}, values, present) for site, values in columns], [])


class HaproxyInMemory:
    address = "memory"

    def __init__(self, names):
        self._servers = {(c, p): Server(c, p, 1, "up", False) for c in names for p in names}

    async def servers(self):
        return list(self._servers.values())

    async def set_weights(self, weights):
        for pair, weight in weights.items():
            self._servers[pair] = Server(*pair, weight, "up", False)


class CommandInMemory:
    def __init__(self):
        self.stages = Counter()

    async def __call__(self, plan, timeout_s):
        self.stages[plan["stage"]] += 1


async def watch_memory(options, folder):
    sites, steps = Sites(options.memory_sites), options.memory_steps
    # With the longest past the logs begin nearly full, so their rows are moved up in the run.
    scenario = sites.scenario(folder, MOST_PAST_DAYS)
    outputs = Outputs([HaproxyInMemory(sites.names)], CommandInMemory())
    process, resident_mb = psutil.Process(), []
    async with steering(scenario, PrometheusInMemory(sites), outputs, folder) as daemon:
        began = Took.so_far()
        for number in range(1, steps + 1):
            await daemon.step_done()
            if number % 20 == 0:
                await daemon.read(*VIEWS)
                daemon.note_problems()
                resident_mb.append(process.memory_info().rss / 2**20)
            if number % (steps // 10) == 0:
                stored_mb = sum(file.stat().st_size for file in folder.glob("*.sqlite*")) / 2**20
                figures = f"{resident_mb[-1]:.1f} MB, and {stored_mb:.1f} MB on disk"
                show(f"Resident after {number:,} steps of {len(sites.names)} sites", figures)
            daemon.skip_to_next_step()
        took = Took.so_far().since(began)
        # One reading can catch the allocator at a high or a low, so each tenth gives its median.
        _, warm, *_, last = map(np.median, np.array_split(resident_mb, 10))
        show("Median of the second tenth, and of the last", f"{warm:.1f} and {last:.1f} MB")
        show("Their ratio", f"{last / warm:.3f}", "flat")
        stages = outputs.command.stages.items()
        show("The command's stages", ", ".join(f"{count} {stage}" for stage, count in stages))
        show("Peak memory", f"{own_peak_mb():.0f} MB")
        show(
            "A step", f"{1000 * took.wall_s / steps:.0f} ms, CPU {1000 * took.cpu_s / steps:.0f} ms"
        )
        show("Problems", ", ".join(sorted(daemon.problems)) or "none")


def memory(options, folder):
    in_a_new_process(watch_memory, options, folder)


def in_a_new_process(coroutine, *arguments):
    """Give a daemon a process of its own, so that its memory and its times are only its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(on_uvloop, coroutine, *arguments).result()


def on_uvloop(coroutine, *arguments):
    logging.disable(logging.WARNING)  # Each part ends with the kinds of problem that it met.
    uvloop.run(coroutine(*arguments))


PARTS = {"speed": speed, "memory": memory}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    add("--sites", type=int, default=100, help="for speed")
    add("--steps", type=int, default=30, help="how many are timed, after the first")
    add("--past-days", type=int, default=28, help="how far back the first step reads")
    add("--real-minutes", type=int, default=2, help="how long the share of a core is measured")
    add("--memory-sites", type=int, default=20, help="100 take four times as long")
    add("--memory-steps", type=int, default=10_000, help="200 or more")
    options = parser.parse_args()
    if options.steps < 1 or options.memory_steps < 200:
        parser.error("Give --steps 1 or more, and --memory-steps 200 or more.")
    for name in options.parts:
        with tempfile.TemporaryDirectory() as folder:
            _, seconds = timed(partial(PARTS[name], options, Path(folder)))
        show(f"The part `{name}` took", f"{seconds:.0f} s")


if __name__ == "__main__":
    main()
