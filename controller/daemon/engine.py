"""The control loop: an epoch when the clock says so, and a repair whenever something fails."""

import asyncio
import contextlib
import logging
import math
import time
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from agents.protocol import Report
from common.arrays import Ints
from common.errors import PolicyError
from controller.accounts.end_state import EndState
from controller.accounts.ledger import Entry
from controller.backends import refusals as flow_errors
from controller.backends.sdn.agent_registry import AgentRegistry
from controller.backends.sdn.counters import Counters
from controller.backends.sdn.link_monitor import LinkMonitor
from controller.backends.sdn.load_generator import LoadGenerator
from controller.backends.sdn.openflow.fabric import Fabric
from controller.backends.sdn.openflow.switch import RefusedError, SwitchLostError
from controller.backends.sdn.openflow.wiring import Wiring
from controller.backends.sdn.rollout import roll_out
from controller.daemon import plan_diff
from controller.daemon.baseline_planner import BaselinePlanner
from controller.daemon.event_scheduler import EventScheduler, Inject
from controller.daemon.health import Health
from controller.daemon.policy_runner import PolicyRunner
from controller.daemon.state.controls import Controls
from controller.daemon.state.feeds import Feeds
from controller.daemon.state.last_plan import load_plan, save_plan
from controller.daemon.state.store import Store
from controller.loop.situation import situation_of
from controller.planning.plan import Plan, Situation
from controller.planning.route import round_trips_ms
from controller.world.world import World

log = logging.getLogger(__name__)
RETRY_S = 0.1


@dataclass(frozen=True)
class ActivePlan:
    """The plan in effect, with what it was made from and how long that took.

    The situation has the policies that made it, which stand in for any among the `failures`.
    """

    situation: Situation
    plan: Plan
    reports: dict[int, Report]
    entry: Entry
    planning_s: float
    rollout_s: float
    health: Health
    failures: list[PolicyError]
    changes: list[str]

    @cached_property
    def round_trips_ms(self) -> tuple[float, float]:
        return round_trips_ms(self.situation, self.plan)

    @cached_property
    def members_on(self) -> Ints:
        return self.plan.routes.members(self.situation.network)


class Observer(Protocol):
    def hour_done(self, engine: "Engine", hour: ActivePlan) -> None: ...

    def peak_rose(self, engine: "Engine") -> None:
        """That of the links' measured utilisation, which goes on while the replay is paused."""


class Engine:
    """`hours_done` counts the hours whose requests are over."""

    def __init__(
        self,
        world: World,
        wiring: Wiring,
        store: Store,
        inject: Inject | None = None,
        observer: Observer | None = None,
    ) -> None:
        self.world, self.wiring, self._observer = world, wiring, observer
        self._poked = asyncio.Event()
        self.fabric = Fabric(world.network, wiring, self.poke)
        self.agents = AgentRegistry(world, wiring, self.poke)
        self.counters = Counters(world, store)
        self.link_monitor = LinkMonitor(world, wiring)
        self.feeds = Feeds(world, store)
        self.controls = Controls(world.scenario, store)
        self.events = EventScheduler(world, store, self.controls, self.feeds, inject)
        self.current: ActivePlan | None = None
        self._under_way: ActivePlan | None = None  # as its hour began
        self.hours_done: int = store.load("hours_done") or 0
        self.policies = PolicyRunner(self._pressed)
        self.baseline = BaselinePlanner(self._pressed)
        self._one_poll = asyncio.Lock()
        self._flow_errors = flow_errors.FlowErrors()
        self.epoch_lock = asyncio.Lock()
        self.progress = asyncio.Condition()
        self.store, self._last_plan = store, load_plan(store, world.network)
        self._repairs, self._began_at = 0, -math.inf
        # Feeds and settings take effect together, at the start of an epoch.
        self.climate, self._scenario = self.feeds.climate, self.controls.scenario
        self._load = LoadGenerator(world, self.agents, self.counters, self.poke)

    @property
    def all_begun(self) -> bool:
        most = self.world.scenario.replay.hours
        return most is not None and self.counters.hours.begun >= most

    def poke(self) -> None:
        self._poked.set()

    async def run(self, assembly_s: float) -> None:
        """`assembly_s` is how long to wait for every switch and agent before doing without."""
        await self._assemble(assembly_s)
        clock, hours = self.controls.clock, self.counters.hours
        if clock.hour is not None:  # resuming: that hour is in the ledger already
            self.policies.begin_hour(self._scenario)
            self.current = await self._settle(clock.hour)
            if hours.is_open or self.hours_done < hours.begun:
                self._under_way = self.current
                self._load.rejoin(self.current.situation.alive)
        while True:
            self._poked.clear()
            wait_s = None if self.all_begun else clock.seconds_to_wait(time.monotonic())
            caught_up = self._load.caught_up(self.fabric.alive())
            open_s = self._open_for_s(self._under_way) if self._under_way and wait_s != 0 else 0
            if self._under_way and caught_up and not open_s:
                await self._close_hour(self._under_way)
            elif wait_s == 0 and caught_up:
                await self._epoch()
            elif self.current and (self._flow_errors.retry_due or self._outdated(self.current)):
                self.current = await self._settle(self.current.plan.hour)
                self._repairs += 1
            else:
                await self._wait(min(filter(None, (wait_s, open_s)), default=None))

    async def take_readings(self) -> None:
        """Poll the agents and the switches' port counters, more slowly on a large network."""
        inspector = self.fabric.inspector
        while True:
            await self._give_way()
            _, sent = await asyncio.gather(self._poll(), self._read_ports())
            controller_counts = {
                "repairs": self._repairs,
                "flow_mods": self.fabric.flow_mods,
                "rejections": self.agents.rejections,
                "drifts": inspector.drifts,
            }
            self.counters.count_rest(sent, controller_counts)
            await asyncio.sleep(max(0.5, self.world.network.size / 100))

    async def _give_way(self) -> None:
        """To an epoch that is being rolled out, as reading a large network takes long."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(self.world.network.size / 300), self.epoch_lock:
                pass

    async def _read_ports(self) -> dict[tuple[int, int], int]:
        sent = await self.fabric.inspector.sent_bytes(self._awake())
        alarms = self.link_monitor.alarms
        self.link_monitor.read(sent, time.monotonic())
        if self.link_monitor.alarms != alarms:
            self.poke()
        if (
            self.counters.note_utilisation(float(self.link_monitor.peaks.max(initial=0)))
            and self._observer
        ):
            self._observer.peak_rose(self)
        return sent

    async def _poll(self) -> None:
        async with self._one_poll:  # a count that is older than the last would look like a restart
            self.counters.count_agents(await self.agents.poll())

    def _open_for_s(self, hour: ActivePlan) -> float:
        """Outside requests have no end to wait for, so with them an hour lasts its full time.

        So does one whose pools could get no other load.
        """
        idle = self.world.machines.exist and not self.world.demand.played(hour.plan.hour).any()
        if not (idle or self.counters.outside):
            return 0
        return max(0, self._began_at + self.controls.clock.epoch_seconds - time.monotonic())

    async def _close_hour(self, hour: ActivePlan) -> None:
        await self._poll()
        hours = self.counters.hours
        if hours.is_open:
            hour = replace(hour, entry=hours.close(self.counters.load, self.counters.outside))
            self.current = self.current and replace(self.current, entry=hour.entry)
        elif not hours.books_load:
            hours.outside.end(self.counters.outside)
        if self._observer:
            self._observer.hour_done(self, hour)
        self._under_way, self.hours_done = None, self.counters.hours.begun
        self.store.save(hours_done=self.hours_done, outside=hours.outside.dump())
        if self.all_begun:
            self.controls.clock.set_paused(True)
        async with self.progress:
            self.progress.notify_all()

    def _must_be_whole(self, hour: int) -> bool:
        """If its load costs energy, if its figures are wanted exactly, or if a fault follows.

        Also on a machine that cannot keep up, where a rollout would queue behind the requests.
        """
        scenario, clock = self.world.scenario, self.controls.clock
        wanted = self.counters.hours.books_load or scenario.replay.hours or clock.paused
        return bool(
            wanted or clock.behind(time.monotonic()) or self.events.has_fault_before(hour + 1)
        )

    async def audit_tables(self) -> None:
        while True:
            await self._give_way()
            await self.fabric.inspector.audit(self._awake())
            await asyncio.sleep(1 if self.world.network.size <= 100 else 2)

    def _awake(self) -> list[int]:
        return np.flatnonzero(self.current.plan.awake).tolist() if self.current else []

    async def _assemble(self, assembly_s: float) -> None:
        deadline = None
        while not (self.fabric.connected().all() and self.agents.complete):
            if deadline is None and self.fabric.connected().any():
                deadline = time.monotonic() + assembly_s
            if deadline is not None and time.monotonic() > deadline:
                log.warning("Starting without some switches or agents. They may join later.")
                return
            await asyncio.sleep(0.02)

    async def _epoch(self) -> None:
        clock = self.controls.clock
        async with self.epoch_lock:
            if clock.seconds_to_wait(time.monotonic()) != 0:
                return  # paused while we waited for the lock
            await self.events.begin(clock.next_hour, self._health)
            if clock.paused:  # a step is planned for all that was asked before it
                await self._poll()
            self.counters.hours.outside.begin(self.counters.outside)
            self._began_at = began = time.monotonic()
            hour = clock.begin_epoch(began)
            self.climate, self._scenario = self.feeds.climate, self.controls.scenario
            self.policies.begin_hour(self._scenario)
            if not self.counters.hours.books_load:  # or closing the hour has measured it
                self.counters.hours.measure(self.counters.load)
            current = await self._settle(hour, new=True)
            blind_plans, rivals = {}, self.counters.hours.rivals
            if self.world.has_supply:
                blind_plans = await self.baseline.plans(current.situation, self._scenario, rivals)
            entry = self.counters.open_hour(current.situation, current.plan, blind_plans)
            self.current, clock.hour = replace(current, entry=entry), hour
            self._under_way, spent_s = self.current, time.monotonic() - began
            alive, whole = current.situation.alive, self._must_be_whole(hour)
            self._load.start(hour, clock.epoch_seconds, spent_s, alive, whole)
        async with self.progress:
            self.progress.notify_all()

    async def _settle(self, hour: int, new: bool = False) -> ActivePlan:
        """Plan and roll out, again and again until no failure gets in the way."""
        self._flow_errors.forget_if_due()
        hours = self.counters.hours
        # A repair plans from the charge that its hour began with, even if that is booked already.
        carry = hours.ledger.closing if new or hours.is_open else hours.ledger.opening
        while True:
            resets = self._health().resets
            reports = await self.agents.reports(
                self.climate, self._scenario.hour_of_year(hour), self._scenario.planning
            )
            reporting = np.isin(np.arange(self.world.network.size), list(reports))
            health = replace(self._health(), resets=resets, reporting=reporting)
            began = time.monotonic()
            situation, plan = await self._plan(self._situation(hour, reports, health, carry))
            planned = time.monotonic()
            self.link_monitor.rerouting(plan)
            if await self._roll_out(situation, plan):
                self.link_monitor.follow(situation, plan, time.monotonic())
                seconds, self._last_plan = (planned - began, time.monotonic() - planned), plan
                save_plan(self.store, self.world.network, plan)
                entry = self.counters.hours.assess(situation, plan)
                failures = self.policies.failures(self._scenario)
                return ActivePlan(
                    situation,
                    plan,
                    reports,
                    entry,
                    *seconds,
                    health,
                    failures,
                    self._changes(situation, plan),
                )

    async def _plan(self, situation: Situation) -> tuple[Situation, Plan]:
        current, workable = self.current, self.policies.workable(situation.scenario)
        if (
            current
            and current.situation.scenario == workable
            and current.health.alarms == self.link_monitor.alarms
            and _alike(situation, current.situation)
        ):
            return current.situation, current.plan  # a reconnection: reconcile, but keep the plan
        situation, plan = await self.policies.plan(situation)
        return replace(situation, previous=None), plan

    async def _roll_out(self, situation: Situation, plan: Plan) -> bool:
        """False if something that the plan relies on failed meanwhile."""
        network = self.world.network
        task = asyncio.create_task(
            roll_out(network, situation.scenario, plan, self.fabric, self.agents, self._flow_errors)
        )
        task.add_done_callback(lambda _: self.poke())
        try:
            while not task.done():
                self._poked.clear()
                if (plan.links_on & ~self.fabric.usable()).any():
                    return False
                await self._wait(None)
            task.result()
        except SwitchLostError:
            await asyncio.sleep(RETRY_S)
            return False
        except RefusedError as error:
            self._flow_errors.note(network.find(error.name), error.reason)
            asyncio.get_running_loop().call_later(flow_errors.RETRY_S + 0.01, self.poke)
            return False
        finally:
            task.cancel()
        return True

    def _situation(
        self, hour: int, reports: dict[int, Report], health: Health, carry: EndState
    ) -> Situation:
        world, scenario = self.world, self._scenario
        supply_w = np.zeros((scenario.planning.horizon_hours, world.network.size))
        for router, report in reports.items():
            supply_w[:, router] = report.supply_w, *(report.later_w or ())
        hours = self.counters.hours
        past = carry, self._last_plan, hours.measured, hours.outside.expected
        situation = replace(
            situation_of(world, scenario, hour, health.working, supply_w, *past),
            silent_servers=health.origin_gone[world.network.servers],
            metered=self.link_monitor.metered(),
        )
        if world.matrices and situation.matrices is not None and self.link_monitor.surging:
            # An overload is measured on top of the true background, whatever was forecast.
            matrices = np.vstack([situation.matrices, world.matrices.true(hour)])
            situation = replace(situation, matrices=matrices)
        return self._flow_errors.narrowed(situation)

    def _changes(self, situation: Situation, plan: Plan) -> list[str]:
        if self.current is None or self.current.plan is plan:
            return self.current.changes if self.current else []
        told = plan_diff.changes(self.current.situation, self.current.plan, situation, plan)
        return told if told or plan.hour != self.current.plan.hour else self.current.changes

    def _health(self) -> Health:
        return Health.of(self.fabric, self.agents, self._flow_errors, self.link_monitor.alarms)

    def _outdated(self, current: ActivePlan) -> bool:
        return not current.health.same_as(self._health())

    def _pressed(self) -> bool:
        # After a restart there are flows to look after, and no plan yet to hold them against.
        in_doubt = self._outdated(self.current) if self.current else self._last_plan is not None
        return in_doubt or self.controls.scenario is not self._scenario

    async def _wait(self, timeout_s: float | None) -> None:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._poked.wait(), timeout_s)


def _alike(a: Situation, b: Situation) -> bool:
    arrays = ("supply_w", "usable", "alive", "reporting", "held", "silent_servers")
    same_arrays = all(np.array_equal(getattr(a, name), getattr(b, name)) for name in arrays)
    return a.hour == b.hour and same_arrays
