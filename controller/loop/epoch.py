"""The control loop.

    Source --readings--> plan --> Backend.apply --> Backend.measure --> book --> score

An epoch is the time from one plan to the next, or to a whole hour or an event if that comes first.
It has one step or several. Every epoch, simulated or live, goes through these six stages.

1. Read. The source says what each site's sun and wind should give over the horizon, and which
   links and routers work. The present is known, or is a nowcast from earlier readings. With
   the scenario's demand, carbon and prices, and what the last epoch left, that makes the situation.
2. Plan. The planner turns the situation into a plan: paths, power states, shares of the servers,
   and directives for the caches. It is a pure function, so the same readings give the same plan.
3. Apply. The backend puts the plan into effect. If something fails meanwhile, the loop reads and
   plans again. A live run then also makes its weather-blind plans, which are only booked.

The epoch is now open, and requests flow. If a link or a router fails or comes back, a repair reads,
plans and applies again. An epoch is booked under the plan that it began with.

4. Measure. The backend says how many requests were served, where, and over how many hops.
   Unless the plan was shown just that, the source now says what each step's supply really was.
5. Book. The ledger turns the plan, the supply and that load into green and brown joules, and
   moves the batteries on, step by step.
6. Score. The epoch is added to the run's figures, which results, the API and the metrics show.

A simulation and a live run differ only in what they hand to the loop, and in when they call it.

             Simulator              Testbed, or own switches    Real services
    Source   The scenario's files   The agents' reports         Prometheus
    Backend  Caches in memory       OpenFlow and the agents     HAProxy and a command, or nothing
    Planner  A plain call           A thread, with fallbacks for a policy that fails
    Caller   simulator/epochs.py    controller/daemon/engine.py, at a replay's pace or in real time

The simulator calls `finish` straight after `begin`. The daemon calls it once the epoch's requests
are done, and stores `state` after every call, so that a restart books no step twice.

The stages are coroutines because a live backend has to wait. The simulator's parts never do, so
it runs them with no event loop.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from agents.power import green_ratio
from common.arrays import Floats
from common.minutes import MINUTES_PER_HOUR
from controller.accounts.account import EndState
from controller.accounts.ledger import Entry, Ledger
from controller.accounts.metered_energy import MeteredEnergy
from controller.accounts.real_load import load_to_book, without_noise
from controller.accounts.score import ScoredEpoch
from controller.loop.blind_plans import BlindPlans
from controller.loop.health import Health
from controller.loop.interfaces import Backend, Planner, Readings, Source, Usage
from controller.loop.situation import situation_of
from controller.loop.state import LoopState, OpenEpoch
from controller.loop.stored_plans import completed
from controller.planning.plan import Plan
from controller.planning.situation import Situation
from controller.world.period import Period
from controller.world.pools import Load
from controller.world.world import World


@dataclass(frozen=True, eq=False)
class Decision:
    """A plan that is in effect, with what it was made from and how long that took."""

    readings: Readings
    situation: Situation
    plan: Plan
    planning_s: float
    rollout_s: float


@dataclass(frozen=True, eq=False)
class FinishedEpoch:
    """What finishing an epoch gives: its usage, its score and the blind plans' entries.

    Unless it was planned on its true supply, `hindsight` has the readings by which it was booked.
    """

    usage: Usage
    scored: ScoredEpoch
    blind_entries: Mapping[str, Entry]
    hindsight: Readings | None


class Loop:
    """Runs epochs, and keeps all that they leave behind in `state`.

    `now` only times the stages. A run that gives no result need not `score_links`.
    """

    def __init__(
        self,
        world: World,
        state: LoopState,
        source: Source,
        backend: Backend,
        planner: Planner,
        blind_planners: Mapping[str, Planner] | None = None,
        now: Callable[[], float] = lambda: 0.0,
        score_links: bool = True,
    ) -> None:
        self.state = state
        self.ledger = Ledger.of(world, state.account)
        self.blind = BlindPlans(world, state, blind_planners or {})
        self._world = world
        self._source = source
        self._backend = backend
        self._planner = planner
        self._now = now
        self._score_links = score_links
        self._period: Period | None = None
        self._health: Health | None = None

    async def begin(self, period: Period) -> Decision:
        """Read, plan and apply, and leave the epoch open."""
        state = self.state
        previous = state.plan
        decision = await self._decide(period, previous, is_booked=False)
        state.plan = decision.plan
        state.recalled = previous.memories if previous else {}
        situation = decision.situation
        await self.blind.plan(situation)
        state.open = OpenEpoch(situation.scenario, decision.plan, situation.supply_w)
        return decision

    async def repair(self, period: Period) -> Decision:
        """Read, plan and apply once more for the epoch that began last.

        The policies remember what they did as the epoch began, and what they write now is dropped.
        So their memories move on once an epoch, with the plan under which that epoch is booked.
        """
        state = self.state
        in_effect, epoch = state.plan, state.open
        previous = in_effect and replace(in_effect, memories=state.recalled)
        decision = await self._decide(period, previous, is_booked=epoch is None)
        state.plan = replace(decision.plan, memories=in_effect.memories if in_effect else {})
        if epoch and epoch.plan.reroute is None:
            # The open epoch has outlived a restart, so its plan lacks what is not stored.
            plan = completed(epoch.plan, decision.situation, decision.plan)
            state.open = replace(epoch, plan=plan)
        return decision

    async def finish(self, book: bool = True) -> FinishedEpoch | None:
        """Measure, book and score the open epoch.

        An epoch of warm-up, or one that is not to be booked, only moves the equipment on, and
        gives None.
        """
        state = self.state
        epoch = state.open
        assert epoch, "No epoch is open."
        hindsight = None
        true_green_ratio = epoch.plan.green_ratio
        if not epoch.scenario.plans_on_true_supply:
            assert self._period, "An epoch that outlives a restart is repaired before it ends."
            hindsight = await self._source.read(self._period.in_hindsight())
            epoch = replace(epoch, supply_w=hindsight.supply_w)
            by_step = green_ratio(epoch.supply_w, self._world.full_draw_w)
            true_green_ratio = by_step.sum(axis=0) / len(by_step)
        usage = await self._backend.measure(epoch.scenario, epoch.plan, true_green_ratio)
        plan = usage.as_used or epoch.plan
        usage = replace(
            usage, items=without_noise(self._world, plan, usage.items, state.last_items)
        )
        load = load_to_book(self._world, epoch.scenario, plan, usage.load, usage.application)
        state.open = None
        state.last_items = usage.items.per_hour(plan.span.hours)
        state.last_load = load
        calendar, warmup_hours = epoch.scenario.calendar, self._world.warmup_hours
        if not book or (plan.hour <= 0 and calendar.is_before_start(plan.hour, plan.span.start)):
            # The caches may warm up for longer than the batteries, or without them.
            if not book or (warmup_hours and plan.hour >= -warmup_hours):
                self.ledger.warm_up(epoch.scenario, plan, epoch.supply_w, load)
            return None
        error_w = None
        if hindsight and hindsight.draw_w is not None:
            error_w = self._model_error_w(replace(epoch, plan=plan), load, hindsight.draw_w)
        entry = self.ledger.book(epoch.scenario, plan, epoch.supply_w, load, error_w)
        blind_entries = self.blind.book(epoch, usage, error_w)
        scored = state.score.add(
            self._world,
            epoch.scenario,
            plan,
            entry,
            usage.delivered,
            usage.link_peaks,
            self._score_links,
        )
        return FinishedEpoch(usage, scored, blind_entries, hindsight)

    @property
    def before_last_epoch(self) -> EndState:
        """The charge and power states that the last epoch began with, even if it is booked."""
        account = self.state.account
        return account.closing if self.state.open else account.opening

    async def _decide(self, period: Period, previous: Plan | None, is_booked: bool) -> Decision:
        """Read, plan and apply, again and again until no failure gets in the way."""
        state = self.state
        while True:
            readings = await self._source.read(period)
            read_at = self._now()
            if readings.stored_j is not None and not is_booked:
                self._correct_charge(readings.stored_j)
            before = state.account.opening if is_booked else state.account.closing
            settled = self._is_settled(period, readings)
            self._period, self._health = period, readings.health
            wanted = situation_of(
                self._world, period, readings, before, previous, state.last_items, settled
            )
            situation, plan = await self._planner(wanted)
            planned_at = self._now()
            if await self._backend.apply(situation, plan):
                planning_s = planned_at - read_at
                return Decision(readings, situation, plan, planning_s, self._now() - planned_at)

    def _correct_charge(self, read_j: Floats) -> None:
        within_j = np.minimum(read_j, self._world.batteries.capacity_j)
        error_j = np.nan_to_num(within_j - self.state.account.closing.stored_j)
        self.ledger.correct_charge(error_j)
        self.blind.correct_charge(error_j)

    def _model_error_w(self, epoch: OpenEpoch, load: Load, metered_w: Floats) -> Floats:
        """How much more was metered than modelled, by step and router. Both join the state."""
        scenario, state = epoch.scenario, self.state
        modelled_w = self.ledger.estimate(scenario, epoch.plan, epoch.supply_w, load).steps.draw_w
        so_far = state.metered or MeteredEnergy.none(self._world.network.size)
        state.metered = so_far.after(metered_w, modelled_w, 60 * scenario.weather.step_minutes)
        return np.nan_to_num(metered_w - modelled_w)

    def _is_settled(self, period: Period, readings: Readings) -> bool:
        """Whether only time has passed since the last plan, so that parts of it may be kept."""
        if period.scenario.interval_minutes == MINUTES_PER_HOUR and period.span.start == 0:
            return False  # Such a plan keeps nothing, so it need not pay for the comparison.
        return bool(
            self._period
            and period.follows(self._period)
            and self._health
            and readings.health.same_as(self._health)
            and not readings.metered
        )
