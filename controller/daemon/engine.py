"""Calls the loop in real time: an epoch when the clock says so, and a repair when something fails.

What an epoch does is in controller/loop/epoch.py. The engine decides when, stores the loop's
state after each call, and takes the snapshots that users see.
"""

import asyncio
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from common.minutes import MINUTES_PER_HOUR, Span
from common.wall_clock import WallClock
from controller.accounts.score import Score
from controller.backends.interface import LiveBackend, LiveMeters
from controller.daemon import plan_diff
from controller.daemon.event_scheduler import EventScheduler, Inject
from controller.daemon.planners import Planners
from controller.daemon.snapshot import ActivePlan, ReplayStatus, Snapshot
from controller.daemon.state.books import Books, depends_on_requests, known_in_advance
from controller.daemon.state.clock import Moment
from controller.daemon.state.controls import Controls
from controller.daemon.state.feeds import Feeds
from controller.daemon.state.progress import Progress
from controller.daemon.state.store import Store
from controller.loop.epoch import Decision, FinishedEpoch, Loop
from controller.loop.health import Health
from controller.loop.interfaces import Source
from controller.loop.stored_plans import completed, digest_of, still_holds
from controller.planning.plan import Plan
from controller.planning.situation import Situation
from controller.world.period import Period
from controller.world.world import World

# Requests that are awaited to the end get this share of their epoch, which leaves time to book it.
_REQUESTS_SHARE = 0.9


@dataclass(frozen=True, eq=False)
class DoneEpoch:
    """An epoch that has just been scored, with the plan that it `began` with and the run so far."""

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
    begun and when it has finished. `inject` carries out a scenario's faults. `on_epoch` is shown
    each epoch before it is stored, to keep the run's result. With `meters`, it keeps real time.
    """

    def __init__(
        self,
        world: World,
        store: Store,
        source: Source,
        backend: LiveBackend,
        wall: WallClock,
        inject: Inject | None = None,
        on_epoch: Callable[[DoneEpoch], None] | None = None,
        meters: LiveMeters | None = None,
    ) -> None:
        self.backend = backend
        self.world = world
        self._store = store
        self._wall = wall
        self._on_epoch = on_epoch
        self._meters = meters
        self._progress = Progress.resumed(store, world)
        self.feeds = Feeds(world, store)
        span = self._progress.span_in_steps_of(world.scenario.weather.step_minutes)
        real_time = meters.time if meters else None
        self.controls = Controls(world, store, wall, self._progress.hour, span, real_time)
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
            score_links=on_epoch is not None,
        )
        self._period = self._period_of(self._progress.hour or 0, span)
        self._current: ActivePlan | None = None
        self._under_way: _UnderWay | None = None
        self.epoch_lock = asyncio.Lock()
        self.advanced = asyncio.Condition()

    @property
    def all_begun(self) -> bool:
        """Whether the run has a set length, and has begun its last epoch."""
        return self._minutes_left() <= 0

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

    async def monitor(self) -> None:
        """For ever, watch the backend and the meters for what calls for a repair."""
        mending = [self._meters.keep_mending(self.backend.changed.set)] if self._meters else []
        await asyncio.gather(self.backend.monitor(self.epoch_lock), *mending)

    def snapshot(self) -> Snapshot:
        state, clock, now = self.loop.state, self.controls.clock, self._wall.now()
        books = self._progress.books
        status = self.backend.status()
        replay = ReplayStatus(
            hour=clock.hour,
            span=clock.span,
            paused=clock.paused,
            epoch_seconds=clock.epoch_seconds,
            pace_s=clock.pace_s(now),
            behind=clock.behind(now),
            minutes_done=self._minutes_booked(),
            last_hour_done=self.all_begun and state.open is None,
            real_time=self._meters.time if self._meters else None,
            interruption=clock.interruption(now),
        )
        return Snapshot(
            world=self.world,
            settings=self.controls.scenario,
            climate=self._period.climate,
            replay=replay,
            current=self._current,
            books=books,
            figures=state.score.figures(self.world, books.energy, status.unmeasured),
            last_load=state.last_load,
            history=tuple(self._progress.history.hours),
            recent_steps=tuple(self._progress.history.steps),
            repairs=self._progress.repairs,
            status=status,
            overdue=self._planners.real.overdue,
            blind_failures=self._planners.blind_failures,
            event_notes=tuple(self._events.notes),
            unsaved=self._store.problem,
            meter_problems=tuple(self._meters.problems()) if self._meters else (),
            metered=state.metered,
        )

    async def _begin_epoch(self) -> None:
        clock = self.controls.clock
        async with self.epoch_lock:
            if clock.seconds_to_wait(self._wall.now()) != 0:
                return  # The replay was paused while this waited for the lock.
            start = clock.next_start
            await self._events.begin(start, self.backend.health)
            hour, span = start.hour, self._span_from(start)
            await self.backend.begin_epoch(span, clock.paused)
            began_at = self._wall.now()
            clock.begin_epoch(began_at, start)
            self._period = self._period_of(hour, span)
            self._planners.begin_epoch(self._period)

            decision = await self.loop.begin(self._period)

            clock.hour, clock.span = hour, span
            began = self._activate(decision)
            self._under_way = _UnderWay(began, began_at)
            self._show_open_epoch(began)
            self._save()
            self._start_requests(decision, spent_s=self._wall.now() - began_at)
        await self._announce()

    async def _finish_epoch(self, under_way: _UnderWay) -> None:
        finished = await self.loop.finish(book=self.controls.clock.take_for_booking())
        self._under_way = None
        if finished is None:
            self._save()
            return
        assert self._current
        progress = self._progress
        if not progress.in_advance:
            self._current = replace(self._current, entry=finished.scored.entry)
        if finished.hindsight and finished.scored.scenario.planning.nowcasts:
            readings = replace(self._current.readings, reports=finished.hindsight.reports)
            self._current = replace(self._current, readings=readings)
        progress.keep_what_was_shown()
        best_blind = finished.blind_entries[progress.books.rival(finished.scored.scenario)]
        progress.history.finish(finished.scored, best_blind)
        if self._on_epoch:
            # The epoch is shown before it is stored, so a crash in between does not lose it.
            done = DoneEpoch(under_way.began, finished, progress.loop.score, self.snapshot())
            self._on_epoch(done)
        self._save()
        if self.all_begun:
            self.controls.clock.set_paused(True)
        await self._announce()

    async def _repair(self) -> ActivePlan:
        return self._activate(await self.loop.repair(self._period))

    async def _resume(self) -> None:
        """After a restart, put the stored epoch's plan into effect, and take up its requests."""
        self._planners.begin_epoch(self._period)
        current = await self._repair()
        self._save()
        if self.loop.state.open:
            self._under_way = _UnderWay(current, -math.inf)
            self.backend.rejoin_requests(current.situation.alive)

    def _period_of(self, hour: int, span: Span) -> Period:
        """Fix the settings and the weather for an epoch, so that changes wait for the next."""
        return Period(hour, span, self.controls.scenario, self.feeds.climate)

    def _span_from(self, start: Moment) -> Span:
        """The span of an epoch that begins then. After a seek, the run's end may cut it short."""
        span = self.world.timeline.span_from(*start)
        step = self.world.scenario.weather.step_minutes
        steps = math.ceil(min(span.minutes, self._minutes_left()) / step)
        return Span(span.start, span.start + steps * step)

    def _minutes_booked(self) -> int:
        return round(self.loop.state.account.totals.hours * MINUTES_PER_HOUR)

    def _minutes_left(self) -> float:
        """How many minutes of `replay.hours` no epoch has begun yet. Without that key, infinity."""
        hours, epoch = self.world.scenario.replay.hours, self.loop.state.open
        begun = self._minutes_booked() + (epoch.plan.span.minutes if epoch else 0)
        return math.inf if hours is None else hours * MINUTES_PER_HOUR - begun

    async def _plan(self, wanted: Situation) -> tuple[Situation, Plan]:
        """Make the real plan, or keep the one in effect if it was made for the same situation.

        A switch that only reconnects then has its flows put right, and no path moves.
        """
        current = self._current
        if (
            current
            and self._planners.would_repeat(wanted, current.situation)
            # Measured traffic can call for a new plan though the situation looks the same.
            and current.health.alarms == self._health().alarms
        ):
            return current.situation, current.plan
        situation, plan = await self._planners.real.plan(wanted)
        stored, planned_under = wanted.previous, self._progress.planned_under
        if (
            current is None
            and stored
            and planned_under == digest_of(self._period, situation.scenario)
            and still_holds(stored, situation, plan)
        ):
            # Later epochs build on this plan, so a restart must not put another in its place.
            plan = completed(stored, situation, plan)
        return replace(situation, previous=None), plan

    def _activate(self, decision: Decision) -> ActivePlan:
        """Note that a decision is in effect, with what the API shows of it."""
        situation, plan = decision.situation, decision.plan
        entry = self.loop.ledger.estimate(
            situation.scenario, plan, situation.supply_w, before=self.loop.before_last_epoch
        )
        changes = []
        if before := self._current:
            if before.plan is not plan:
                changes = plan_diff.changes(before.situation, before.plan, situation, plan)
            if not changes and (plan.hour, plan.span) == (before.plan.hour, before.plan.span):
                # A repair that changed nothing keeps the epoch's list of changes.
                changes = list(before.changes)
        failures = self._planners.real.failures
        self._current = ActivePlan(
            **vars(decision), entry=entry, failures=failures, changes=changes
        )
        self._progress.planned_under = digest_of(self._period, situation.scenario)
        return self._current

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
        """Hand out the epoch's requests, when `spent_s` of it has gone on planning and rollout."""
        plan, alive = decision.plan, decision.situation.alive
        seconds = self.controls.clock.span_seconds
        to_the_end = self._must_finish_requests()
        if to_the_end:
            seconds = max(0, seconds * _REQUESTS_SHARE - spent_s)
        self.backend.start_requests(plan.hour, plan.span, seconds, alive, to_the_end)

    def _must_finish_requests(self) -> bool:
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
            or self._events.has_fault_before(clock.following)
            or clock.behind(self._wall.now())
        )

    def _stays_open_for_s(self) -> float:
        """How much longer the open epoch must last, even if the clients have finished.

        Application traffic has no end to wait for, so with it an epoch lasts its full wall time.
        So does one in which the pools could get no other load.
        """
        world, under_way = self.world, self._under_way
        if under_way is None:
            return 0
        if by_the_clock_s := self.controls.clock.stays_open_s(self._wall.now()):
            return by_the_clock_s
        plan = under_way.began.plan
        idle = world.machines.exist and not world.demand.played(plan.hour, plan.span).any()
        if not (idle or self.backend.has_application_traffic()):
            return 0
        return max(0, under_way.began_at + self.controls.clock.span_seconds - self._wall.now())

    def _health(self) -> Health:
        health = self.backend.health()
        return health.with_alarms(self._meters.recoveries) if self._meters else health

    def _needs_repair(self) -> bool:
        return self._current is not None and not self._current.health.same_as(self._health())

    def _someone_waits_for_the_planner(self) -> bool:
        # After a restart there are flows to look after, and no plan yet to hold them against.
        restarted = self._current is None and self.loop.state.plan is not None
        new_settings = self.controls.scenario is not self._period.scenario
        return restarted or new_settings or self._needs_repair()

    def _save(self) -> None:
        checkpoints = {**self.backend.checkpoint(), **self.controls.clock.checkpoint()}
        self._store.save(progress=self._progress.for_storage(), **checkpoints)

    async def _announce(self) -> None:
        async with self.advanced:
            self.advanced.notify_all()
