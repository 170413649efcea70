"""The backend of real services: HAProxy's weights, the user's command, or only advice."""

import asyncio
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.minutes import MINUTES_PER_HOUR, Span
from common.wall_clock import WallClock
from controller.accounts.delivered import Delivered
from controller.accounts.real_load import real_load, true_by_pair
from controller.backends.interface import Storage
from controller.backends.services.balancers import Balancers
from controller.backends.services.haproxy import Haproxy
from controller.backends.services.meters import Meters
from controller.backends.services.orders import Orders
from controller.backends.services.rollout import Command, Rollout, Target
from controller.backends.status import FlowInWords, LinkStatus, Problem, Status, SteeringStatus
from controller.loop.health import Health
from controller.loop.interfaces import Readings, Usage
from controller.planning.plan import Plan, Pools
from controller.planning.situation import Situation
from controller.scenario.model import Scenario
from controller.scenario.real_time import CATCH_UP_S
from controller.world.period import Period
from controller.world.pools import Load
from controller.world.timeline import Working
from controller.world.world import World

ORDERS_KEY = "orders"
# A reload brings the configured weights back, and with them traffic for machines that are off.
_LOOK_EVERY_S = 1


class _Hindrance(NamedTuple):
    """For how many `seconds` of an epoch its plan was hindered, and what was in effect then."""

    seconds: float
    shares: Floats
    machines: Ints


class ServicesBackend:
    """A `LiveBackend` with no switches. With no HAProxy and no command, it only advises.

    `apply` hands a plan to the rollout and returns, since machines may take longer than a step.
    Unless the plans are known to be `in_effect` on the machines too, the saving is an estimate.
    """

    def __init__(
        self,
        world: World,
        meters: Meters,
        haproxies: Sequence[Haproxy],
        command: Command | None,
        in_effect: bool,
        storage: Storage,
        wall: WallClock,
    ) -> None:
        self._world = world
        self._meters = meters
        self._storage = storage
        self._wall = wall
        self._balancers = Balancers(haproxies, world.network)
        before = storage.load(ORDERS_KEY, Orders) or Orders()
        self.rollout = Rollout(world, meters, self._balancers, command, wall, before)
        self._stored = self.rollout.machines, self.rollout.shares
        self._last_shares = self.rollout.shares if before.shares else None
        self._shareless_policy: str | None = None
        self._hindrance: _Hindrance | None = None
        self._in_effect = in_effect
        self._drifts = 0
        self._drift_shown_until = -math.inf
        self._new_plan = asyncio.Event()
        self.changed = asyncio.Event()
        self._health = self._present_health()

    async def apply(self, situation: Situation, plan: Plan) -> bool:
        last_shares, self._last_shares = self._last_shares, None
        if not self._is_for_now(plan):
            return True  # After a break, an old epoch is planned again only so as to be booked.
        if last_shares is not None:
            # The break was short, so a reload is mended as if there had been none.
            self._balancers.resume(last_shares)
        assert plan.pools
        shares = plan.serving.shares
        self._shareless_policy = situation.scenario.serving.policy if shares is None else None
        if shares is None:
            shares = self.rollout.shares_in_effect
        time = situation.scenario.calendar.label(plan.hour, plan.span.start)
        requests, joined = situation.outlook.requests[0], plan.paths.joined.reshape(shares.shape)
        self.rollout.aim_at(Target(time, shares, plan.pools.machines, requests, joined))
        self._new_plan.set()
        return True

    async def measure(self, scenario: Scenario, plan: Plan, green_ratio: Floats) -> Usage:
        """The metered demand, as it was shared."""
        world = self._world
        if self.rollout.has_output and self._is_for_now(plan, late_steps=1):
            plan = self._as_carried_out(plan)
        self._hindrance = None
        load = real_load(world, plan, Load(0, np.zeros(len(world.network.servers))))
        delivered = Delivered(requests=round(load.requests))
        delivered.add_round_trips(world.network, plan, true_by_pair(world, plan) * plan.span.hours)
        return Usage(load, delivered, as_used=plan)

    async def read(self, period: Period) -> Readings:
        """What works, for a source to add the meters' readings to."""
        return Readings(np.zeros((period.horizon.rows, self._world.network.size)), self.health())

    async def assemble(self) -> None:
        await self._balancers.keep()
        self._note_health()

    async def monitor(self, epoch_lock: asyncio.Lock) -> None:
        # The balancers have a loop of their own, so that a slow command delays no mending.
        await asyncio.gather(self._keep_balancers(), self._keep_rolling_out())

    def health(self) -> Health:
        return self._health

    def status(self) -> Status:
        network, rollout = self._world.network, self.rollout
        arcs = np.zeros(2 * len(network.links))
        everywhere = np.ones(network.size, dtype=bool)
        steering = SteeringStatus(
            has_output=rollout.has_output,
            is_estimate=not self._in_effect,
            stage=rollout.stage,
            machines=rollout.machines,
            shares=rollout.shares_in_effect,
            ready=rollout.readiness.ready,
            pools_out=rollout.pools_out,
        )
        return Status(
            switches=everywhere,
            reporting=everywhere,
            links=LinkStatus(arcs.astype(np.int64), arcs, arcs),
            agents={"router": dict.fromkeys(range(network.size)), "client": {}, "origin": {}},
            server_addresses=dict.fromkeys(network.named(network.servers), ""),
            table_drifts=self._drifts,
            problems=tuple(self._problems()),
            steering=steering,
        )

    async def read_flows(self, router: int) -> list[FlowInWords] | None:
        return []

    async def begin_epoch(self, span: Span, paused: bool) -> None:
        """Real clients make their requests unasked, so they need no word of an epoch."""

    def start_requests(
        self, hour: int, span: Span, seconds: float, alive: Bools, to_the_end: bool
    ) -> None:
        pass

    def rejoin_requests(self, alive: Bools) -> None:
        pass

    def requests_done(self) -> bool:
        return True

    def has_application_traffic(self) -> bool:
        return True

    def checkpoint(self) -> Mapping[str, object]:
        return {}

    def _as_carried_out(self, plan: Plan) -> Plan:
        """The plan, or what stood in its place at its end or for most of its time."""
        assert plan.pools
        load, machines = plan.pools.load, plan.pools.machines
        self._note_hindrance(0)
        hindrance, epoch_s = self._hindrance, self._meters.time.seconds(plan.span.minutes)
        if hindrance and (self._is_hindered or hindrance.seconds > epoch_s / 2):
            plan = replace(plan, serving=replace(plan.serving, shares=hindrance.shares))
            machines = hindrance.machines
        machines = np.maximum(machines, self.rollout.readiness.left_on) * plan.intact.servers
        return replace(plan, pools=Pools(load, machines))

    @property
    def _is_hindered(self) -> bool:
        return self.rollout.is_hindered or self._shareless_policy is not None

    def _note_hindrance(self, seconds: float) -> None:
        if self._is_hindered:
            seconds += self._hindrance.seconds if self._hindrance else 0
            self._hindrance = _Hindrance(
                seconds, self.rollout.shares_in_effect, self.rollout.machines
            )

    def _is_for_now(self, plan: Plan, late_steps: int = 0) -> bool:
        time, step = self._meters.time, self._world.scenario.weather.step_minutes
        now = time.minute_at(self._wall.unix_time()) - plan.hour * MINUTES_PER_HOUR
        grace = late_steps * step + CATCH_UP_S / time.seconds(1)
        return plan.span.start - step <= now < plan.span.end + grace

    async def _keep_balancers(self) -> None:
        while self._balancers.each:
            await self._wall.sleep(min(_LOOK_EVERY_S, self.rollout.timing.poll_s))
            await self._balancers.keep()
            self._note_health()

    async def _keep_rolling_out(self) -> None:
        while True:
            began = self._wall.now()
            await self._wall.wait(self._new_plan, self.rollout.timing.poll_s)
            self._new_plan.clear()
            await self.rollout.advance()
            self._note_hindrance(self._wall.now() - began)
            self._store_orders()
            self._note_health()

    def _store_orders(self) -> None:
        orders = self.rollout.machines, self.rollout.shares
        if not all(map(np.array_equal, orders, self._stored)):
            self._storage.save(**{ORDERS_KEY: Orders.of(self._world.network, *orders)})
            self._stored = orders

    def _note_health(self) -> None:
        drifts = sum(balancer.drifts for balancer in self._balancers.each)
        if drifts != self._drifts:
            step_s = self._meters.time.seconds(self._world.scenario.weather.step_minutes)
            self._drifts, self._drift_shown_until = drifts, self._wall.now() + 2 * step_s
        health = self._present_health()
        if not health.same_as(self._health):
            self._health = health
            self.changed.set()

    def _present_health(self) -> Health:
        network = self._world.network
        everywhere = np.ones(network.size, dtype=bool)
        out = np.zeros(network.size, dtype=bool)
        out[network.servers] = self.rollout.pools_out
        closed, most = self._balancers.closed, self.rollout.readiness.most_machines
        return Health(
            Working(np.ones(len(network.links), dtype=bool), everywhere, everywhere),
            silent_origins=out,
            closed_pairs=closed if closed.any() else None,
            most_machines=most if (most < self._world.machines.size).any() else None,
        )

    def _problems(self) -> Iterator[Problem]:
        yield from self._balancers.problems()
        yield from self.rollout.problems()
        if name := self._shareless_policy:
            text = f"serving.policy {name!r} gave no shares, so traffic stays as it is."
            yield Problem("policy_failed", text)
        if self._wall.now() < self._drift_shown_until:
            text = "HAProxy's weights had changed, as they do in a reload, and were set again."
            yield Problem("weights_drifted", text)
