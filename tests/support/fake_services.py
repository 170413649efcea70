"""A steered daemon in this process, with Prometheus, HAProxy and the machines in memory.

Its clock is wound by the test. The real programs are in tests/live/test_steering.py.
"""

import asyncio
from contextlib import asynccontextmanager, closing, suppress
from datetime import datetime
from pathlib import Path

import numpy as np
from aiohttp.test_utils import TestClient, TestServer

from common.wall_clock import WallClock
from controller.backends.services.command import CommandError
from controller.backends.services.haproxy import HaproxyError, Server
from controller.backends.services.meters import Meters
from controller.backends.services.prometheus import Answer, PrometheusError, QueryError, Series
from controller.daemon.commands import Commands
from controller.daemon.problems import problems
from controller.daemon.state.real_clock import REAL_TIME_KEY, Booked
from controller.daemon.state.store import Store
from controller.daemon.steer import Outputs, steering_engine
from controller.daemon.web.app import make_app
from controller.inputs.build import build_world
from controller.inputs.metered import build_metered_world
from controller.planning.policies import check_policies
from controller.scenario.loader import load_scenario
from controller.scenario.real_time import RealTime
from tests.support.daemon import TOKEN

SCENARIO = Path(__file__).with_name("three_pools.toml")
SITES = ("Berlin", "Madrid", "Oslo")
BRIGHT_W, REQUESTS_PER_S = 3000, 24


def three_pools(changes=None):
    return load_scenario(SCENARIO, changes or {}, check_policies)


class WoundClock(WallClock):
    """Stands still until it is wound. `skew` sets the date, which timers do not notice."""

    def __init__(self, date):
        self.time = 0.0
        self.skew = datetime.fromisoformat(date).timestamp()
        self.waiting = {}

    def now(self):
        return self.time

    def unix_time(self):
        return self.time + self.skew

    async def wait(self, event, seconds):
        rung = asyncio.Event()
        either = [asyncio.create_task(each.wait()) for each in (event, rung)]
        self.waiting[rung] = event, np.inf if seconds is None else self.time + seconds
        try:
            await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
        finally:
            del self.waiting[rung]
            for task in either:
                task.cancel()

    @property
    def asleep(self):
        """How many tasks wait with nothing to do."""
        return sum(not (rung.is_set() or each[0].is_set()) for rung, each in self.waiting.items())

    def advance(self, seconds):
        self.time += seconds
        for rung, (_, deadline) in self.waiting.items():
            if deadline <= self.time:
                rung.set()


class FakePrometheus:
    """Each query is the name of a quantity. It remembers what every series was at any time."""

    url = "http://prometheus.test"

    def __init__(self, wall):
        self._wall = wall
        self._changes = {}
        self.gone = False
        self.refused = set()
        self.fails_at = []
        self.warnings = []
        self.has_past_from = -np.inf

    def set(self, query, site, value, always=False, **labels):
        """From now on, or `always`, a series is a number, a function of Unix times, or None."""
        since = -np.inf if always else self._wall.unix_time()
        series = tuple(({"site": site} if site else {}).items()) + tuple(labels.items())
        self._changes.setdefault(query, {}).setdefault(series, []).append((since, value))

    def query_range(self, query, first_ms, step_ms, points):
        if self.gone:
            raise PrometheusError("Prometheus cannot be reached.")
        times = (first_ms + step_ms * np.arange(points)) / 1000
        fails = any((np.abs(times - moment) < step_ms / 2000).any() for moment in self.fails_at)
        if fails or query in self.refused:
            raise QueryError("Prometheus refuses the query.")
        found = []
        for labels, changes in self._changes.get(query, {}).items():
            values, present = np.full(points, np.nan), np.zeros(points, dtype=bool)
            for since, value in changes:
                then = times >= since
                present[then] = value is not None
                values[then] = value(times[then]) if callable(value) else value
            present &= (self.has_past_from <= times) & (times <= self._wall.unix_time() + 1e-3)
            if present.any():
                found.append(Series(dict(labels), np.where(present, values, np.nan), present))
        return Answer(found, list(self.warnings))


class FakeHaproxy:
    """As configured, a client has a weight of 100 for its own site's pool, and 1 for the others."""

    def __init__(self, sites, clients=None, address="admin.sock"):
        self.address = address
        self.configured = {(c, s): 100 if c == s else 1 for c in clients or sites for s in sites}
        self.weights = dict(self.configured)
        self.states = {}
        self.backups = set()
        self.gone = False

    def reload(self):
        self.weights = dict(self.configured)

    def mark(self, pool, state):
        self.states |= {pair: state for pair in self.weights if pair[1] == pool}

    def shares(self, client):
        weights = {s: w for (c, s), w in self.weights.items() if c == client and self._up(c, s)}
        return {pool: weight / sum(weights.values()) for pool, weight in weights.items()}

    def _up(self, *pair):
        return self._state(pair) == "up" and pair not in self.backups

    def _state(self, pair):
        return self.states.get(pair, "up") if self.weights[pair] else "drained"

    async def servers(self):
        if self.gone:
            raise HaproxyError("HAProxy cannot be reached.")
        return [
            Server(*pair, weight, self._state(pair), pair in self.backups)
            for pair, weight in self.weights.items()
        ]

    async def set_weights(self, weights):
        assert all(1 <= weight <= 256 for weight in weights.values())
        self.weights |= weights

    async def restore_weights(self, servers):
        self.weights |= {pair: self.configured[pair] for pair in servers}


class FakeMachines:
    """The user's command and its machines, which take `boot_s`. Pools in `stuck` start no more."""

    def __init__(self, wall, sizes):
        self._wall = wall
        self._ready_at = {pool: [-np.inf] * size for pool, size in sizes.items()}
        self.boot_s = 0
        self.stuck = set()
        self.fails = self.hangs = False
        self.told = []

    @property
    def on(self):
        return {pool: len(times) for pool, times in self._ready_at.items()}

    def ready(self, pool):
        now = self._wall.now()
        return sum(at <= now and (at < 0 or pool not in self.stuck) for at in self._ready_at[pool])

    async def __call__(self, plan, timeout_s):
        if self.hangs:
            await self._wall.sleep(timeout_s)
        if self.fails or self.hangs:
            raise CommandError("The command failed.")
        self.told.append(plan)
        for pool, count in plan["machines"].items():
            started = [self._wall.now() + self.boot_s] * count
            self._ready_at[pool] = (self._ready_at[pool] + started)[:count]


class Services:
    """All that is outside Sunward, and so outlives it. At first, every site is bright."""

    def __init__(self, changes=None, date="2027-06-01T10:37:20Z", scenario=None):
        self.scenario = scenario or three_pools(changes)
        self.wall = WoundClock(date)
        self.prometheus = FakePrometheus(self.wall)
        self.sites = sorted(self.scenario.sites)
        self.haproxy = FakeHaproxy(self.sites)
        sizes = {name: site.machines for name, site in self.scenario.sites.items()}
        self.machines = FakeMachines(self.wall, sizes)
        self.outputs = Outputs([self.haproxy], self.machines)
        self.step_s = 60 * self.scenario.weather.step_minutes
        for site in self.sites:
            self.prometheus.set("supply_w", site, BRIGHT_W, always=True)
            self.prometheus.set("requests_per_s", site, REQUESTS_PER_S, always=True)
            self.prometheus.set("machines_ready", site, self._ready_of(site), always=True)

    def _ready_of(self, pool):
        return lambda times: self.machines.ready(pool)

    def darken(self, site):
        self.prometheus.set("supply_w", site, 0)

    def utilisation(self):
        """The most that any pool's ready machines are used, under the usual demand."""
        loads = dict.fromkeys(self.sites, 0)
        for client in self.sites:
            for pool, share in self.haproxy.shares(client).items():
                loads[pool] += REQUESTS_PER_S * share
        per_machine = self.scenario.serving.machine_requests_per_s
        return max(
            load / (self.machines.ready(pool) * per_machine or 1e-9) for pool, load in loads.items()
        )

    @asynccontextmanager
    async def steered(self, state=Path(":memory:")):
        """Start a daemon, and end it as `kill -9` would: with no chance to store anything more."""
        stored = Store.peek(state, REAL_TIME_KEY, Booked)
        time = stored.time if stored else RealTime.beginning(self.wall.unix_time(), self.scenario)
        world = build_metered_world(self.scenario, time, True, build_world)
        with closing(Store(state, world)) as store:
            run = Run(self, world, time, store)
            try:
                await run.settle()
                yield run
            finally:
                run.tasks.cancel()
                with suppress(asyncio.CancelledError):
                    await run.tasks


class Run:
    """A running daemon. `decisions` has each plan that it made, with its situation."""

    def __init__(self, services, world, time, store):
        self.world, self.time = world, time
        self._services, self._wall = services, services.wall
        meters = Meters(world, services.prometheus, time, self._wall)
        self.engine = engine = steering_engine(world, meters, services.outputs, store, self._wall)
        self.commands, self.snapshot = Commands(engine), engine.snapshot
        self.tasks = asyncio.gather(engine.run(), engine.monitor())
        self.decisions = []
        self.busiest = 0
        self.kinds_seen = set()

    async def settle(self):
        """Wait until the engine, the meters, the rollout and the balancers wait for the clock."""
        while self._wall.asleep < 3 + bool(self._services.outputs.haproxies):
            await asyncio.wait([self.tasks], timeout=0.0005)
            if self.tasks.done():
                self.tasks.result()

    async def wind(self, steps, stops_per_step=5, watch=True):
        """Let some steps pass. To `watch` is to note plans, problems and load at each stop."""
        for _ in range(round(steps * stops_per_step)):
            self._note(watch)
            self._wall.advance(self._services.step_s / stops_per_step)
            await self.settle()
        self._note(watch)

    def _note(self, watch):
        if not watch:
            return
        current = self.snapshot().current
        if not self.decisions or self.decisions[-1].plan is not current.plan:
            self.decisions.append(current)
        self.busiest = max(self.busiest, self._services.utilisation())
        self.kinds_seen |= self.problems().keys()

    def problems(self):
        """The texts of the problems by kind."""
        found = {}
        for kind, text in problems(self.snapshot()):
            found[kind] = f"{found.get(kind, '')} {text}".strip()
        return found

    @property
    def planned_load(self):
        """The requests a second that the plan in effect gives each pool."""
        loads = self.snapshot().current.plan.pools.load.by_server / 3600
        return dict(zip(self._services.sites, loads.round(6).tolist(), strict=True))

    @property
    def minutes_booked(self):
        return self.snapshot().replay.minutes_done

    def client(self):
        server = TestServer(make_app(self.commands, TOKEN))
        return TestClient(server, headers={"Authorization": f"Bearer {TOKEN}"})
