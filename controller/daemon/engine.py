"""Calls the loop in real time: an epoch when the clock says so, and a repair when something fails.

What an epoch does is in controller/loop/epoch.py. The engine decides when, stores the loop's
state after each call, and takes the snapshots that users see.
"""

import asyncio
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from common.minutes import WHOLE_HOUR
from common.wall_clock import WallClock
from controller.accounts.score import Score
from controller.backends.interface import LiveBackend
from controller.daemon import plan_diff
from controller.daemon.event_scheduler import EventScheduler, Inject
from controller.daemon.planners import Planners
from controller.daemon.snapshot import ActivePlan, ReplayStatus, Snapshot
from controller.daemon.state.books import Books, depends_on_requests, known_in_advance
from controller.daemon.state.controls import Controls
from controller.daemon.state.feeds import Feeds
from controller.daemon.state.progress import Progress
from controller.daemon.state.store import Store
from controller.loop.epoch import Decision, FinishedEpoch, Loop
from controller.loop.interfaces import Source
from controller.planning.plan import Plan, Situation
from controller.world.period import Period
from controller.world.world import World

# Requests that are awaited to the end get this share of their hour, which leaves time to book it.
_REQUESTS_SHARE = 0.9


@dataclass(frozen=True, eq=False)
class FinishedHour:
    """An hour that has just been scored, with the plan that it `began` with and the run so far."""

    began: ActivePlan
    epoch: FinishedEpoch
    score: Score
    snapshot: Snapshot


@dataclass(frozen=True, eq=False)
class _UnderWay:
    """The plan with which the open epoch began, and the wall time at which it did.

    After a restart, they are the plan that it was resumed with and a time long past.
    """

    began: ActivePlan
    began_at: float


class Engine:
    """Runs the loop on the wall clock, and takes snapshots of it.

    `epoch_lock` is held while an epoch is being begun, and `advanced` is notified when one has
    begun and when it has finished. `inject` carries out a scenario's faults. `on_hour` is shown
    each hour before it is stored, to keep the run's result.
    """

    def __init__(
        self,
        world: World,
        store: Store,
        source: Source,
        backend: LiveBackend,
        wall: WallClock,
        inject: Inject | None = None,
        on_hour: Callable[[FinishedHour], None] | None = None,
    ) -> None:
        self.backend = backend
        self.world = world
        self._store = store
        self._wall = wall
        self._on_hour = on_hour
        self._progress = Progress.resumed(store, world)
        self.feeds = Feeds(world, store)
        self.controls = Controls(world.scenario, store, wall, self._progress.hour)
        self._events = EventScheduler(world, store, self.controls, self.feeds, wall, inject)
        self._planners = Planners(world, wall, self._someone_waits_for_the_planner)
        self.loop = Loop(
            world,
            self._progress.loop,
            source,
            backend,
            self._plan,
            self._planners.blind,
            wall.now,
            score_links=on_hour is not None,
        )
        self._step = self._step_for(self._progress.hour or 0)
        self._current: ActivePlan | None = None
        self._under_way: _UnderWay | None = None
        self.epoch_lock = asyncio.Lock()
        self.advanced = asyncio.Condition()

    @property
    def all_begun(self) -> bool:
        """Whether the run has a last hour, and has begun it."""
        most = self.world.scenario.replay.hours
        return most is not None and self.loop.state.epochs_begun >= most

    async def run(self) -> None:
        """For ever, do the first that is due: finish an epoch, begin one, repair, or wait."""
        await self.backend.assemble()
        if self.controls.clock.hour is not None:
            await self._resume()
        while True:
            self.backend.changed.clear()
            clock = self.controls.clock
            next_in_s = None if self.all_begun else clock.seconds_to_wait(self._wall.now())
            open_for_s = 0 if next_in_s == 0 else self._stays_open_for_s()
            requests_done = self.backend.requests_done()
            if self._under_way and requests_done and not open_for_s:
                await self._finish_epoch(self._under_way)
            elif next_in_s == 0 and requests_done:
                await self._begin_epoch()
            elif self._needs_repair():
                await self._repair()
                self._progress.repairs += 1
                self._save()
            else:
                soonest_s = min(filter(None, (next_in_s, open_for_s)), default=None)
                await self._wall.wait(self.backend.changed, soonest_s)

    def snapshot(self) -> Snapshot:
        state, clock, now = self.loop.state, self.controls.clock, self._wall.now()
        books = self._progress.books
        status = self.backend.status()
        replay = ReplayStatus(
            hour=clock.hour,
            paused=clock.paused,
            epoch_seconds=clock.epoch_seconds,
            pace_s=clock.pace_s(now),
            behind=clock.behind(now),
            hours_done=state.epochs_booked,
            last_hour_done=self.all_begun and state.open is None,
        )
        return Snapshot(
            world=self.world,
            settings=self.controls.scenario,
            climate=self._step.climate,
            replay=replay,
            current=self._current,
            books=books,
            figures=state.score.figures(self.world, books.energy, status.unmeasured),
            last_load=state.last_load,
            history=tuple(self._progress.history.hours),
            repairs=self._progress.repairs,
            status=status,
            overdue=self._planners.real.overdue,
            blind_failures=self._planners.blind_failures,
            event_notes=tuple(self._events.notes),
            unsaved=self._store.problem,
        )

    async def _begin_epoch(self) -> None:
        clock = self.controls.clock
        async with self.epoch_lock:
            if clock.seconds_to_wait(self._wall.now()) != 0:
                return  # The replay was paused while this waited for the lock.
            await self._events.begin(clock.next_hour, self.backend.health)
            await self.backend.begin_epoch(clock.paused)
            began_at = self._wall.now()
            self._step = step = self._step_for(clock.begin_epoch(began_at))
            self._planners.begin_hour(step.scenario)

            decision = await self.loop.begin(step)

            clock.hour = step.hour
            self._current = self._activated(decision)
            self._under_way = _UnderWay(self._current, began_at)
            self._show_open_epoch(self._current)
            self._save()
            self._start_requests(decision, spent_s=self._wall.now() - began_at)
        await self._announce()

    async def _finish_epoch(self, hour: _UnderWay) -> None:
        finished = await self.loop.finish()
        assert finished, "A live run has no warm-up."
        assert self._current
        self._under_way = None
        progress = self._progress
        entry, service = finished.scored.entry, finished.scored.service
        if not progress.in_advance:
            self._current = replace(self._current, entry=entry)
        if finished.hindsight:
            readings = replace(self._current.readings, reports=finished.hindsight.reports)
            self._current = replace(self._current, readings=readings)
        progress.keep_what_was_shown()
        best_blind = finished.blind_entries[progress.books.rival(finished.scored.scenario)]
        progress.history.finish(entry, best_blind, service.hit_rate if service.served else None)
        if self._on_hour:
            # The hour is shown before it is stored, so a crash in between does not lose it.
            self._on_hour(FinishedHour(hour.began, finished, progress.loop.score, self.snapshot()))
        self._save()
        if self.all_begun:
            self.controls.clock.set_paused(True)
        await self._announce()

    async def _repair(self) -> ActivePlan:
        self._current = self._activated(await self.loop.repair(self._step))
        return self._current

    async def _resume(self) -> None:
        """After a restart, put a plan for the stored hour into effect, and take up its requests."""
        self._planners.begin_hour(self._step.scenario)
        current = await self._repair()
        self._save()
        if self.loop.state.open:
            self._under_way = _UnderWay(current, -math.inf)
            self.backend.rejoin_requests(current.situation.alive)

    def _step_for(self, hour: int) -> Period:
        """Fix the settings and the weather for an hour, so that changes wait for the next epoch."""
        return Period(hour, WHOLE_HOUR, self.controls.scenario, self.feeds.climate)

    async def _plan(self, wanted: Situation) -> tuple[Situation, Plan]:
        """Make the real plan, or keep the one in effect if it was made for the same situation.

        A switch that only reconnects then has its flows put right, and no path moves.
        """
        current = self._current
        if (
            current
            and self._planners.would_repeat(wanted, current.situation)
            # Measured traffic can call for a new plan though the situation looks the same.
            and current.health.alarms == self.backend.health().alarms
        ):
            return current.situation, current.plan
        situation, plan = await self._planners.real.plan(wanted)
        return replace(situation, previous=None), plan

    def _activated(self, decision: Decision) -> ActivePlan:
        """Add to a decision what the API shows of it."""
        situation, plan = decision.situation, decision.plan
        entry = self.loop.ledger.estimate(
            situation.scenario, plan, situation.supply_w, before=self.loop.before_last_epoch
        )
        changes = []
        if before := self._current:
            if before.plan is not plan:
                changes = plan_diff.changes(before.situation, before.plan, situation, plan)
            if not changes and plan.hour == before.plan.hour:
                # A repair that changed nothing keeps the hour's list of changes.
                changes = list(before.changes)
        failures = self._planners.real.failures
        return ActivePlan(**vars(decision), entry=entry, failures=failures, changes=changes)

    def _show_open_epoch(self, began: ActivePlan) -> None:
        """Add the open epoch to the history, and to the totals if its figures are known already."""
        progress, state = self._progress, self.loop.state
        assert state.open
        blind_entries = self.loop.blind.estimate(state.open)
        final = known_in_advance(self.world, state.open.scenario)
        if final:
            progress.in_advance = Books.after(state, began.entry, blind_entries)
        best_blind = blind_entries[progress.books.rival(state.open.scenario)]
        progress.history.begin(state.epochs_begun, began, began.entry, best_blind, final)

    def _start_requests(self, decision: Decision, spent_s: float) -> None:
        """Hand out the hour's requests, when `spent_s` of it has gone on planning and rollout."""
        hour = decision.plan.hour
        seconds = self.controls.clock.epoch_seconds
        to_the_end = self._must_finish_requests(hour)
        if to_the_end:
            seconds = max(0, seconds * _REQUESTS_SHARE - spent_s)
        self.backend.start_requests(hour, seconds, decision.situation.alive, to_the_end)

    def _must_finish_requests(self, hour: int) -> bool:
        """Whether the next epoch has to wait for this one's requests.

        It does if their number decides the energy, if the run is stepped or has a last hour and so
        wants exact figures, or if a fault comes next. It also does on a machine that cannot keep
        up, where the next rollout would queue behind the requests.
        """
        clock = self.controls.clock
        return (
            depends_on_requests(self.world)
            or bool(self.world.scenario.replay.hours)
            or clock.paused
            or self._events.has_fault_before(hour + 1)
            or clock.behind(self._wall.now())
        )

    def _stays_open_for_s(self) -> float:
        """How much longer the open epoch must last, even if the clients have finished.

        Application traffic has no end to wait for, so with it an hour lasts its full wall time.
        So does an hour in which the pools could get no other load.
        """
        world, hour = self.world, self._under_way
        if hour is None:
            return 0
        idle = world.machines.exist and not world.demand.played(hour.began.plan.hour).any()
        if not (idle or self.backend.has_application_traffic()):
            return 0
        return max(0, hour.began_at + self.controls.clock.epoch_seconds - self._wall.now())

    def _needs_repair(self) -> bool:
        return self._current is not None and not self._current.health.same_as(self.backend.health())

    def _someone_waits_for_the_planner(self) -> bool:
        # After a restart there are flows to look after, and no plan yet to hold them against.
        restarted = self._current is None and self.loop.state.plan is not None
        new_settings = self.controls.scenario is not self._step.scenario
        return restarted or new_settings or self._needs_repair()

    def _save(self) -> None:
        self._store.save(progress=self._progress.for_storage(), **self.backend.checkpoint())

    async def _announce(self) -> None:
        async with self.advanced:
            self.advanced.notify_all()
