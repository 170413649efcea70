"""Puts plans into effect on real servers, in an order that loses no request.

    start machines -> wait until they are ready -> move traffic -> drain -> stop machines

A boot can outlast a step, so several plans may be on their way at once. Each time that `advance`
is called, it works out what is needed from all of them, and does what can be done by now:

1. The machines that are needed are the most that any plan wants which is waiting, in effect or
   draining. If the command has not started as many, it is told to.
2. Traffic moves to the newest waiting plan whose machines are started and ready. With none,
   only the traffic of a pool that is lost moves.
3. Machines that are not needed are stopped, unless anything is in doubt.

A stage that fails is simply tried again later, and what comes after it waits.
"""

import math
from collections.abc import Awaitable, Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.wall_clock import WallClock
from controller.backends.services.balancers import SHARE_TOLERANCE, Balancers, as_shares
from controller.backends.services.command import CommandError
from controller.backends.services.meters import Meters
from controller.backends.services.orders import Orders, Stage
from controller.backends.services.readiness import Readiness
from controller.backends.status import Problem, RolloutStage
from controller.scenario.model import Scenario
from controller.scenario.real_time import RealTime
from controller.world.world import World

# This runs the user's command on a plan, within some seconds, or raises CommandError.
Command = Callable[[Mapping[str, object], float], Awaitable[None]]
_MOST_WAITING = 16


class Timing(NamedTuple):
    """How long machines may take to come, how long they drain, and how often to look."""

    ready_s: float
    drain_s: float
    poll_s: float

    @classmethod
    def of(cls, scenario: Scenario, time: RealTime) -> "Timing":
        step_s = time.seconds(scenario.weather.step_minutes)
        ready_s, drain_s = scenario.steering.ready_seconds, scenario.steering.drain_seconds
        return cls(
            min(600, max(5, 3 * step_s)) if ready_s == "auto" else ready_s,
            min(30, step_s / 4) if drain_s == "auto" else drain_s,
            min(5, step_s / 8),
        )


@dataclass(frozen=True, eq=False)
class Target:
    """A plan's `shares` and `machines`, for the `requests` an hour that it expects by client.

    `joined` marks the pairs of a client and a pool that have a path.
    """

    time: str
    shares: Floats
    machines: Ints
    requests: Floats
    joined: Bools

    @property
    def loaded(self) -> Bools:
        """Mark the pools that get some of the requests."""
        return np.asarray(self.shares.any(axis=0))


class Rollout:
    """Arrays are by pool, and shares by client and pool. A pool's machines are counted three ways:

        machines           What the command was last told to have on, or tried to be.
        _started           Those that it has confirmed. Only these may get traffic.
        readiness.ready    What `readings.machines_ready` says, if there is such a query.

    `shares` are those of the last move.
    """

    def __init__(
        self,
        world: World,
        meters: Meters,
        balancers: Balancers,
        command: Command | None,
        wall: WallClock,
        before: Orders,
    ) -> None:
        network, scenario = world.network, world.scenario
        self._network = network
        self._pools = world.machines
        self._meters = meters
        self._balancers = balancers
        self._command = command
        self._wall = wall
        self.timing = Timing.of(scenario, meters.time)
        self.has_output = bool(command or balancers.each)
        self._awaits_ready = self.has_output and "machines_ready" in scenario.readings.queries
        self.machines = before.machines_by_pool(network, self._pools.size)
        self.shares = before.shares_by_pair(network)
        self.readiness = Readiness(world, self.timing.ready_s, wall)
        self._is_first_order = True
        self._started = np.zeros_like(self.machines)
        self._waiting: list[Target] = []
        self._current: Target | None = None
        self._draining: list[tuple[float, Ints]] = []
        self._failure: str | None = None
        self._retry_at = -math.inf

    def aim_at(self, target: Target) -> None:
        """Add a plan. No pool is left with no machine, so that a balancer can fail over to it."""
        needed = self._machines_for(self._balancers.shares_under(target.shares), target.requests)
        machines = np.maximum(target.machines, needed).clip(1, self.readiness.most_machines)
        target = replace(target, machines=machines)
        self._waiting = [*self._waiting[1 - _MOST_WAITING :], target]

    async def advance(self) -> None:
        await self._read_ready()
        if self._newest is None or self._wall.now() < self._retry_at:
            return
        await self._start()
        await self._move()
        await self._stop()

    @property
    def shares_in_effect(self) -> Floats:
        return self._balancers.shares_in_effect(elsewhere=self.shares)

    @property
    def pools_out(self) -> Bools:
        return self._balancers.pools_out | self.readiness.given_up

    @property
    def is_hindered(self) -> bool:
        """Whether something keeps the plans from being carried out in full."""
        return bool(
            self._failure
            or not self._balancers.in_control
            or not self._meters.knows_all_demand
            or self.readiness.is_unread
        )

    @property
    def stage(self) -> RolloutStage:
        if self._waiting:
            return "starting"
        is_draining = any(self._wall.now() < until for until, _ in self._draining)
        return "draining" if is_draining else "done"

    def problems(self) -> Iterator[Problem]:
        if self._failure:
            text = f"{self._failure} No traffic moves onto machines that it has not started."
            yield Problem("command_failed", text)
        yield from self.readiness.problems()

    @property
    def _newest(self) -> Target | None:
        return self._waiting[-1] if self._waiting else self._current

    @property
    def _targets(self) -> list[Target]:
        return [*filter(None, [self._current]), *self._waiting]

    @property
    def _at_hand(self) -> Ints:
        """The most machines that a plan may count on, by what is started and what is ready."""
        return np.minimum(self._started, self.readiness.enough_for())

    async def _start(self) -> None:
        needed = self._needed(for_present_traffic=self._is_first_order or self.is_hindered)
        if (needed <= self._started)[~self.pools_out].all() and not self._is_first_order:
            return
        if self._is_first_order and self.readiness.ready is not None:
            # Whoever ran the machines so far may have more on, or fewer, than was last ordered.
            # `needed` comes before this, so that a pool that is down keeps its last order.
            self.machines = self._pools.whole(self.readiness.ready)
        self.machines = np.maximum(self.machines, needed)
        if await self._tell("start", self.machines, self.shares_in_effect):
            self._started, self._is_first_order = self.machines, False
            await self._read_ready()

    async def _move(self) -> None:
        if self._awaits_ready and self.readiness.ready is None:
            return
        shut = self._balancers.closed | self.pools_out
        fit = [
            target
            for target in self._waiting
            if (target.machines <= self._at_hand)[target.loaded].all()
            and not target.shares[shut].any()
        ]
        if not fit:
            await self._fail_over()
            return
        target = fit[-1]
        overtaken = self._waiting[: self._waiting.index(target) + 1]
        # A client with no pool left keeps its shares, as none at all would drop its requests.
        shares = np.where(target.shares.any(axis=1, keepdims=True), target.shares, self.shares)
        if not await self._balancers.follow(shares):
            return
        if not await self._tell("move", self.machines, shares):
            return
        now = self._wall.now()
        draining = [(until, machines) for until, machines in self._draining if now < until]
        left = self._current.machines if self._current else self.machines
        self._draining = [*draining, (now + self.timing.drain_s, left)]
        self._waiting = [each for each in self._waiting if each not in overtaken]
        self._current, self.shares = target, shares

    async def _fail_over(self) -> None:
        """Until a new plan's machines are there, share what a lost pool had by the room left.

        HAProxy alone would share it evenly, and so overrun the pools that have one machine on.
        """
        closed = self._balancers.closed
        lost = (self.shares * closed).sum(axis=1, keepdims=True)
        if not (self._current and self._newest and lost.any()):
            return
        kept = self.shares * ~closed
        most = np.minimum(self._at_hand, self.machines) * self._pools.requests_per_hour
        # A little of each pool's size counts too, in case none has room.
        room = np.maximum(most - self._newest.requests @ kept, most / 100)
        await self._balancers.follow(kept + lost * as_shares(room * ~closed))

    async def _stop(self) -> None:
        if self._current is None or self.is_hindered:
            return
        if (self._needed(for_present_traffic=True) >= self.machines).all():
            return
        # Prometheus may have gone since the plan was made, and a new plan may come meanwhile.
        if await self._meters.now("requests_per_s") is None:
            return
        machines = np.minimum(self.machines, self._needed(for_present_traffic=True))
        self._started = np.minimum(self._started, machines)
        if await self._tell("stop", machines, self.shares):
            self.machines = machines

    def _needed(self, for_present_traffic: bool) -> Ints:
        """The machines to have on. Those of a pool that is out or late are left to its operator.

        The present traffic is where the balancers really send it, at the newest plan's demand.
        """
        now, newest = self._wall.now(), self._newest
        wanted = [target.machines for target in self._targets]
        wanted += [machines for until, machines in self._draining if now < until]
        if for_present_traffic and newest:
            wanted.append(self._machines_for(self.shares_in_effect, newest.requests))
        left_alone = self.pools_out | self.readiness.late
        return np.where(left_alone, self.machines.clip(min=1), np.max(wanted, axis=0))

    def _machines_for(self, shares: Floats, requests: Floats) -> Ints:
        """The machines that some shares need. Rounding to weights alone must not start one."""
        return self._pools.powered(0 * self.machines, requests @ shares / (1 + SHARE_TOLERANCE))

    async def _read_ready(self) -> None:
        if not self._awaits_ready:
            return
        by_router = await self._meters.now("machines_ready")
        if by_router is None:
            self.readiness.note_no_reading(self._started)
            return
        wanted = [target.machines * target.loaded for target in self._targets]
        awaited = np.minimum(self._started, np.max([0 * self._started, *wanted], axis=0))
        ready, out = by_router[self._network.servers], self._balancers.pools_out
        self.readiness.note(ready, awaited, self.machines, out)
        if newest := self._newest:
            open_pairs = newest.joined & ~self._balancers.closed & ~out
            self.readiness.give_up_where_possible(newest.requests, open_pairs)

    async def _tell(self, stage: Stage, machines: Ints, shares: Floats) -> bool:
        """Run the command, if there is one, and return whether that went well."""
        if self._command is None:
            return True
        assert self._newest
        plan = Orders.of(self._network, machines, shares).as_json(stage, self._newest.time)
        try:
            await self._command(plan, self.timing.ready_s)
        except CommandError as error:
            self._failure = f"At the stage {stage}: {error}"
            self._retry_at = self._wall.now() + 2 * self.timing.poll_s
            return False
        self._failure = None
        return True
