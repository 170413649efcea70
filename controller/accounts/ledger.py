"""The energy ledger: what each plan draws, how much of it is green, and the running totals."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from common.arrays import Floats, Ints
from common.compiled import compiled
from common.minutes import MINUTES_PER_HOUR, Span
from common.units import SECONDS_PER_HOUR
from controller.accounts.account import UNKNOWN, Account, EndState
from controller.accounts.draws import Draws, draws_of
from controller.accounts.pool_steps import PoolSteps, pool_steps
from controller.accounts.real_load import true_link_loads
from controller.accounts.totals import Totals
from controller.planning.loads.link_loads import LinkLoads
from controller.planning.plan import Plan
from controller.scenario.model import Scenario
from controller.world.batteries import Balance, Batteries
from controller.world.climate import Climate
from controller.world.grid import GridSeries
from controller.world.network import Network
from controller.world.pools import Load, machines_of
from controller.world.ratings import ratings_of
from controller.world.world import World
from weather.horizon import Horizon


class BookedSteps(NamedTuple):
    """An epoch's steps in the ledger. Each array is by step and router, but for the `pools`.

    The two draws, and the two balances, are the plan's and the baseline's. `kg_per_w` is the CO2 of
    a watt from the grid over a step.
    """

    supply_w: Floats
    draw_w: Floats
    all_on_w: Floats
    balance: Balance
    baseline: Balance
    kg_per_w: Floats
    cost: Floats
    pools: PoolSteps


@dataclass(frozen=True, eq=False)
class Entry:
    """One epoch in the ledger. Its watts are means over its `steps`.

    Green and brown watts are by device and router. What a battery gives counts as green.
    """

    green_w: Floats
    brown_w: Floats
    steps: BookedSteps
    totals: Totals
    load: Load
    end: EndState

    @property
    def machines(self) -> Ints:
        """How many machines each server had on at the end, which is the most that it had."""
        return np.asarray(self.steps.pools.powered[-1])

    @cached_property
    def balance(self) -> Balance:
        return self.steps.balance.over_all_steps()

    @cached_property
    def baseline(self) -> Balance:
        return self.steps.baseline.over_all_steps()

    @property
    def supply_w(self) -> Floats:
        return np.asarray(self.steps.supply_w.mean(axis=0))

    @cached_property
    def draw_w(self) -> Floats:
        """The whole draw of each site."""
        total: Floats = (self.green_w + self.brown_w).sum(axis=0)
        return total


class Ledger:
    """Turns plans into joules on the replay clock. It books all the steps of an epoch at once.

    The baseline, which has everything on, is booked beside the plan. It has the same weather and
    faults, and batteries of its own. `supply_w` is by step and router, or by router if it is the
    same in every step. Where a method is given no `load`, it takes the load that the plan expects.
    A timetable's ledger needs the `climate`. `error_w` is how much more the sites' meters measured
    than the model gives, by step and router.
    """

    def __init__(
        self,
        network: Network,
        scenario: Scenario,
        carbon: GridSeries,
        price: GridSeries,
        link_loads: Callable[[Scenario, Plan], LinkLoads] | None = None,
        account: Account | None = None,
        climate: Climate | None = None,
    ) -> None:
        self._network = network
        self._carbon = carbon
        self._price = price
        self._climate = climate
        self._link_loads = link_loads
        self._per_bit = _traffic_costs_energy(network, scenario)
        self.batteries = Batteries.of(network, scenario.battery)
        self.account = account or Account.empty(network)

    @classmethod
    def of(cls, world: World, account: Account | None = None) -> "Ledger":
        """A ledger for that world, which goes on from `account` and writes to it."""
        content = _traffic_costs_energy(world.network, world.scenario)
        link_loads = None
        if content or world.matrices:
            link_loads = partial(true_link_loads, world, content=content)
        return cls(
            world.network,
            world.scenario,
            world.carbon,
            world.price,
            link_loads,
            account,
            world.climate,
        )

    def book(
        self,
        scenario: Scenario,
        plan: Plan,
        supply_w: Floats,
        load: Load | None = None,
        error_w: Floats | None = None,
    ) -> Entry:
        """Enter the next epoch, and add it to the totals."""
        entry = self.estimate(scenario, plan, supply_w, load, error_w=error_w)
        self.account.add(entry.totals, entry.end)
        return entry

    def correct_charge(self, error_j: Floats) -> None:
        """Add to the plan's and the baseline's batteries what meters found beyond the model."""
        end, capacity_j = self.account.closing, self.batteries.capacity_j
        self.account.closing = end._replace(
            stored_j=(end.stored_j + error_j).clip(0, capacity_j),
            baseline_stored_j=(end.baseline_stored_j + error_j).clip(0, capacity_j),
        )

    def warm_up(self, scenario: Scenario, plan: Plan, supply_w: Floats, load: Load) -> None:
        """Let an epoch charge the batteries and power the machines, and add nothing up."""
        end = self.estimate(scenario, plan, supply_w, load).end
        if plan.hour * MINUTES_PER_HOUR + plan.span.end == scenario.calendar.first_minute:
            end = end._replace(record=end.record.after_warm_up())
        self.account.closing = end

    def estimate(
        self,
        scenario: Scenario,
        plan: Plan,
        supply_w: Floats,
        load: Load | None = None,
        before: EndState | None = None,
        error_w: Floats | None = None,
    ) -> Entry:
        """Work out an epoch's entry without booking it.

        The epoch follows the last booked one, unless it is told the state `before` it.
        """
        network, before = self._network, before or self.account.closing
        machines = machines_of(network, scenario)
        expected = plan.pools.load if plan.pools else Load(0, np.zeros(len(network.servers)))
        load = load or expected
        # The rows of this horizon are the epoch's steps.
        steps = Horizon.in_hindsight(plan.span.minutes, scenario.weather.step_minutes)
        first_step = scenario.step_at(plan.hour, plan.span.start)
        step_s = 60 * steps.step_minutes
        if supply_w.ndim == 1:
            supply_w = supply_w[np.newaxis].repeat(steps.rows, axis=0)

        links = self._link_loads(scenario, plan) if self._link_loads else None
        pools = pool_steps(machines, plan, load, before, steps)
        draws = draws_of(network, scenario, plan, pools, before, links if self._per_bit else None)
        if error_w is not None:
            draws = draws.corrected(error_w)
        site_w, all_on_w = draws.planned_w.sum(axis=1), draws.all_on_w.sum(axis=1)
        balance = self.batteries.balance(site_w, supply_w, before.stored_j, step_s)
        baseline = self.batteries.balance(all_on_w, supply_w, before.baseline_stored_j, step_s)
        green_w, brown_w = _green_and_brown(draws.planned_w, site_w, balance.brown_w)
        brown_kwh = balance.brown_w / (1e3 * steps.steps_per_hour)
        kg_per_w = self._carbon.per_kwh(steps, first_step) / (1e6 * steps.steps_per_hour)
        cost = brown_kwh * self._price.per_kwh(steps, first_step)
        booked = BookedSteps(supply_w, site_w, all_on_w, balance, baseline, kg_per_w, cost, pools)
        totals = _totals(booked, green_w, brown_w, draws, links, plan.span)

        usual_stored_j = None
        if scenario.planning.weather == "usual" and self._climate:
            usual_w = self._climate.usual_w(steps, first_step).mean
            usual = self.batteries.balance(site_w, usual_w, before.usual_charge_j, step_s)
            usual_stored_j = usual.stored_j[-1]
        powered, planned = pools.powered[-1], expected.by_server
        end = EndState(
            balance.stored_j[-1],
            baseline.stored_j[-1],
            np.where(plan.intact.routers, plan.awake, UNKNOWN),
            np.where(plan.intact.servers | (powered > 0), powered, UNKNOWN),
            before.starts_with(plan.span, totals.starts) if machines.exist else (),
            before.record.after(machines, plan.span, planned, load, totals.overloaded_hours),
            usual_stored_j,
        )
        return Entry(green_w, brown_w, booked, totals, load, end)


def _totals(
    booked: BookedSteps,
    green_w: Floats,
    brown_w: Floats,
    draws: Draws,
    links: LinkLoads | None,
    span: Span,
) -> Totals:
    """The sums over an epoch's steps. This is where powers and rates become amounts."""
    balance, baseline, pools = booked.balance, booked.baseline, booked.pools
    seconds = 60 * span.minutes
    step_s = seconds / len(booked.supply_w)
    step_hours = step_s / SECONDS_PER_HOUR
    traffic_mbit_s, unrouted_mbit_s = links.matrix_mbit_s() if links else (0, 0)
    return Totals(
        green_w * seconds,
        brown_w * seconds,
        baseline_brown_j=float(baseline.brown_w.sum()) * step_s,
        curtailed_j=float(balance.curtailed_w.sum()) * step_s,
        charged_j=float(balance.charge_w.sum()) * step_s,
        co2_kg=float(np.vdot(balance.brown_w, booked.kg_per_w)),
        baseline_co2_kg=float(np.vdot(baseline.brown_w, booked.kg_per_w)),
        transitions=draws.transitions,
        hours=span.hours,
        baseline_j=float(booked.all_on_w.sum()) * step_s,
        saved_j=draws.saved_w * seconds,
        over_capacity=pools.over_capacity * step_hours,
        traffic_mbit_s=traffic_mbit_s * span.hours,
        unrouted_mbit_s=unrouted_mbit_s * span.hours,
        starts=int(pools.started.sum()),
        cost=booked.cost.sum(axis=0),
        overloaded_hours=int(np.count_nonzero(pools.overloaded.any(axis=1))) * step_hours,
        epochs=1,
    )


@compiled
def _green_and_brown(draw_w: Floats, site_w: Floats, site_brown_w: Floats) -> tuple[Floats, Floats]:
    """The mean green and brown watts by device and router, from watts that are by step too.

    A site's devices share its supply in proportion to their draw.
    """
    steps, devices, routers = draw_w.shape
    green_w, brown_w = np.zeros((devices, routers)), np.zeros((devices, routers))
    for step in range(steps):
        for router in range(routers):
            whole_w, from_grid_w = site_w[step, router], site_brown_w[step, router]
            for device in range(devices if whole_w > 0 else 0):
                share = draw_w[step, device, router] / whole_w / steps
                green_w[device, router] += share * (whole_w - from_grid_w)
                brown_w[device, router] += share * from_grid_w
    return green_w, brown_w


def _traffic_costs_energy(network: Network, scenario: Scenario) -> bool:
    return bool(ratings_of(network, scenario.power).w_per_mbit_s.any())
