"""The energy ledger: what each plan draws, how much of it is green, and the running totals."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from agents.power import Device
from common.arrays import Bools, Floats, Ints
from common.minutes import MINUTES_PER_HOUR
from common.units import SECONDS_PER_HOUR
from controller.accounts.account import UNKNOWN, Account, EndState
from controller.accounts.baseline import Baseline, with_pools
from controller.accounts.real_load import true_link_loads
from controller.accounts.totals import Totals
from controller.planning.draw import planned_draw_w
from controller.planning.loads.link_loads import LinkLoads
from controller.planning.plan import Plan, Pools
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
    """An epoch's steps in the ledger. Each array is by step, and then by router or by server.

    A pool's `load` is a rate for an hour. The two balances are the plan's and the baseline's.
    """

    supply_w: Floats
    draw_w: Floats
    balance: Balance
    baseline: Balance
    co2_kg: Floats
    cost: Floats
    load: Floats
    powered: Ints
    started: Ints
    overloaded: Bools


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
        return np.asarray(self.steps.powered[-1])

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
    A timetable's ledger needs the `climate`.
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
        self, scenario: Scenario, plan: Plan, supply_w: Floats, load: Load | None = None
    ) -> Entry:
        """Enter the next epoch, and add it to the totals."""
        entry = self.estimate(scenario, plan, supply_w, load)
        self.account.add(entry.totals, entry.end)
        return entry

    def warm_up(self, scenario: Scenario, plan: Plan, supply_w: Floats, load: Load) -> None:
        """Let an epoch charge the batteries and power the machines, and add nothing up."""
        end = self.estimate(scenario, plan, supply_w, load).end
        if plan.hour == -1 and plan.span.end == MINUTES_PER_HOUR:
            end = end._replace(record=end.record.after_warm_up())
        self.account.closing = end

    def estimate(
        self,
        scenario: Scenario,
        plan: Plan,
        supply_w: Floats,
        load: Load | None = None,
        before: EndState | None = None,
    ) -> Entry:
        """Work out an epoch's entry without booking it.

        The epoch follows the last booked one, unless it is told the state `before` it.
        """
        network = self._network
        before = before or self.account.closing
        machines = machines_of(network, scenario)
        pools = plan.pools or Pools(Load(0, np.zeros(len(network.servers))), 0 * machines.size)
        load = load or pools.load
        links = self._link_loads(scenario, plan) if self._link_loads else None
        load_mbit_s = all_on_mbit_s = None
        if links and self._per_bit:
            load_mbit_s, all_on_mbit_s = links.means_mbit_s()
        traffic_mbit_s, unrouted_mbit_s = links.matrix_mbit_s() if links else (0, 0)

        # The rows of this horizon are the epoch's steps.
        step_minutes, hours = scenario.weather.step_minutes, plan.span.hours
        steps = Horizon.in_hindsight(plan.span.minutes, step_minutes)
        first_step = scenario.step_of_year(plan.hour, plan.span.start)
        step_s, step_hours = 60 * step_minutes, step_minutes / MINUTES_PER_HOUR
        supply_w = _in_every_step(supply_w, steps.rows)
        by_step = _in_every_step(
            load.by_server if load.by_step is None else load.by_step, steps.rows
        )

        # A machine that the load forces on stays on for the rest of the epoch.
        powered = np.maximum.accumulate(machines.powered(pools.machines, by_step))
        started = before.started(powered)
        pool_w = machines.draw_w(powered, by_step, plan.intact.servers, started / step_hours)
        unloaded_w = planned_draw_w(
            network,
            scenario,
            plan.awake,
            plan.routes.members(network),
            plan.placement,
            load_mbit_s=load_mbit_s,
        )
        draw_w = with_pools(network, unloaded_w, pool_w)
        was_awake = before.was_awake(plan)
        waking_j = (plan.awake & ~was_awake) * scenario.sleep.wake_energy_j
        draw_w[0, Device.ROUTER] += waking_j / step_s
        all_on = Baseline(network, scenario, plan, load, by_step, all_on_mbit_s)

        site_w = draw_w.sum(axis=1)
        all_on_w = all_on.draw_w.sum(axis=1)
        balance = self.batteries.balance(site_w, supply_w, before.stored_j, step_s)
        baseline = self.batteries.balance(all_on_w, supply_w, before.baseline_stored_j, step_s)
        green_w, brown_w = _by_device(draw_w, site_w, balance.brown_w)

        kg_per_w = self._carbon.per_kwh(steps, first_step) / 1e6 * step_hours
        booked = BookedSteps(
            supply_w,
            site_w,
            balance,
            baseline,
            co2_kg=balance.brown_w * kg_per_w,
            cost=balance.brown_w / 1e3 * self._price.per_kwh(steps, first_step) * step_hours,
            load=by_step,
            powered=powered,
            started=started,
            overloaded=machines.overloaded(by_step),
        )
        seconds = hours * SECONDS_PER_HOUR
        totals = Totals(
            green_w * seconds,
            brown_w * seconds,
            baseline_brown_j=float(baseline.brown_w.sum()) * step_s,
            curtailed_j=float(balance.curtailed_w.sum()) * step_s,
            charged_j=float(balance.charge_w.sum()) * step_s,
            co2_kg=float(np.vdot(balance.brown_w, kg_per_w)),
            baseline_co2_kg=float(np.vdot(baseline.brown_w, kg_per_w)),
            transitions=int(np.count_nonzero(plan.awake != was_awake)),
            hours=hours,
            baseline_j=float(all_on_w.sum()) * step_s,
            saved_j=all_on.saved_w(draw_w, waking_j.sum() / seconds) * seconds,
            over_capacity=float(machines.over_capacity(by_step).sum()) * step_hours,
            traffic_mbit_s=traffic_mbit_s * hours,
            unrouted_mbit_s=unrouted_mbit_s * hours,
            starts=int(started.sum()),
            cost=booked.cost.sum(axis=0),
            overloaded_hours=int(booked.overloaded.any(axis=1).sum()) * step_hours,
            epochs=1,
        )
        usual_stored_j = None
        if scenario.planning.weather == "usual" and self._climate:
            usual_w = self._climate.usual_w(steps, first_step).mean
            usual = self.batteries.balance(site_w, usual_w, before.usual_charge_j, step_s)
            usual_stored_j = usual.stored_j[-1]
        planned = pools.load.by_server
        end = EndState(
            balance.stored_j[-1],
            baseline.stored_j[-1],
            np.where(plan.intact.routers, plan.awake, UNKNOWN),
            np.where(plan.intact.servers | (powered[-1] > 0), powered[-1], UNKNOWN),
            before.starts_with(plan.span, totals.starts) if machines.exist else (),
            before.record.after(machines, plan.span, planned, load, totals.overloaded_hours),
            usual_stored_j,
        )
        return Entry(green_w, brown_w, booked, totals, load, end)


def _in_every_step(values: Floats, steps: int) -> Floats:
    return values if values.ndim == 2 else values[np.newaxis].repeat(steps, axis=0)


def _by_device(draw_w: Floats, site_w: Floats, site_brown_w: Floats) -> tuple[Floats, Floats]:
    """The mean green and brown watts by device and router, from watts that are by step.

    A site's devices share its supply in proportion to their draw.
    """
    site_w, site_brown_w = site_w[:, np.newaxis], site_brown_w[:, np.newaxis]
    shares = draw_w / np.where(site_w > 0, site_w, np.inf) / len(draw_w)
    return (shares * (site_w - site_brown_w)).sum(axis=0), (shares * site_brown_w).sum(axis=0)


def _traffic_costs_energy(network: Network, scenario: Scenario) -> bool:
    return bool(ratings_of(network, scenario.power).w_per_mbit_s.any())
