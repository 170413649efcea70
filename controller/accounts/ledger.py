"""The energy ledger: what each plan draws, how much of it is green, and the running totals."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from agents.power import Device
from common.arrays import Floats, Ints
from common.compiled import compiled
from common.minutes import MINUTES_PER_HOUR
from controller.accounts.account import UNKNOWN, Account, EndState
from controller.accounts.baseline import all_on_draw_w, saved_by_cause_w
from controller.accounts.pool_steps import PoolSteps, pool_steps
from controller.accounts.real_load import true_link_loads
from controller.accounts.totals import Totals
from controller.planning.draw import planned_draw_w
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

    The two balances are the plan's and the baseline's.
    """

    supply_w: Floats
    draw_w: Floats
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
        network, hours = self._network, plan.span.hours
        before = before or self.account.closing
        machines = machines_of(network, scenario)
        expected = plan.pools.load if plan.pools else Load(0, np.zeros(len(network.servers)))
        load = load or expected
        links = self._link_loads(scenario, plan) if self._link_loads else None
        load_mbit_s = all_on_mbit_s = None
        if links and self._per_bit:
            load_mbit_s, all_on_mbit_s = links.means_mbit_s()
        traffic_mbit_s, unrouted_mbit_s = links.matrix_mbit_s() if links else (0, 0)

        # The rows of this horizon are the epoch's steps.
        steps = Horizon.in_hindsight(plan.span.minutes, scenario.weather.step_minutes)
        first_step = scenario.step_of_year(plan.hour, plan.span.start)
        step_s, step_hours = 60 * steps.step_minutes, 1 / steps.steps_per_hour
        seconds = step_s * steps.rows
        if supply_w.ndim == 1:
            supply_w = supply_w[np.newaxis].repeat(steps.rows, axis=0)

        pools = pool_steps(machines, plan, load, before, steps)
        members_on = plan.routes.members(network)
        unloaded_w = planned_draw_w(
            network, scenario, plan.awake, members_on, plan.placement, load_mbit_s=load_mbit_s
        )
        draw_w = self._by_step(unloaded_w, pools.draw_w, steps.rows)
        switched = plan.awake != before.was_awake(plan)
        waking_w = 0.0
        if wake_j := scenario.sleep.wake_energy_j:
            woken = switched & plan.awake
            draw_w[0, Device.ROUTER] += woken * wake_j / step_s
            waking_w = woken.sum() * wake_j / seconds
        unloaded_w = all_on_draw_w(network, scenario, plan, all_on_mbit_s)
        all_on_w = self._by_step(unloaded_w, pools.all_on_w, steps.rows)
        less_w = (all_on_w - draw_w).sum(axis=(0, 2)) / steps.rows

        site_w, all_on_site_w = draw_w.sum(axis=1), all_on_w.sum(axis=1)
        balance = self.batteries.balance(site_w, supply_w, before.stored_j, step_s)
        baseline = self.batteries.balance(all_on_site_w, supply_w, before.baseline_stored_j, step_s)
        green_w, brown_w = _green_and_brown(draw_w, site_w, balance.brown_w)
        kg_per_w = self._carbon.per_kwh(steps, first_step) / (1e6 * steps.steps_per_hour)
        cost = (
            balance.brown_w / (1e3 * steps.steps_per_hour) * self._price.per_kwh(steps, first_step)
        )

        totals = Totals(
            green_w * seconds,
            brown_w * seconds,
            baseline_brown_j=float(baseline.brown_w.sum()) * step_s,
            curtailed_j=float(balance.curtailed_w.sum()) * step_s,
            charged_j=float(balance.charge_w.sum()) * step_s,
            co2_kg=float(np.vdot(balance.brown_w, kg_per_w)),
            baseline_co2_kg=float(np.vdot(baseline.brown_w, kg_per_w)),
            transitions=int(np.count_nonzero(switched)),
            hours=hours,
            baseline_j=float(all_on_site_w.sum()) * step_s,
            saved_j=saved_by_cause_w(network, scenario, plan, less_w, waking_w, pools.hits_w)
            * seconds,
            over_capacity=pools.over_capacity * step_hours,
            traffic_mbit_s=traffic_mbit_s * hours,
            unrouted_mbit_s=unrouted_mbit_s * hours,
            starts=int(pools.started.sum()),
            cost=cost.sum(axis=0),
            overloaded_hours=int(np.count_nonzero(pools.overloaded.any(axis=1))) * step_hours,
            epochs=1,
        )
        usual_stored_j = None
        if scenario.planning.weather == "usual" and self._climate:
            usual_w = self._climate.usual_w(steps, first_step).mean
            usual = self.batteries.balance(site_w, usual_w, before.usual_charge_j, step_s)
            usual_stored_j = usual.stored_j[-1]
        powered = pools.powered[-1]
        end = EndState(
            balance.stored_j[-1],
            baseline.stored_j[-1],
            np.where(plan.intact.routers, plan.awake, UNKNOWN),
            np.where(plan.intact.servers | (powered > 0), powered, UNKNOWN),
            before.starts_with(plan.span, totals.starts) if machines.exist else (),
            before.record.after(
                machines, plan.span, expected.by_server, load, totals.overloaded_hours
            ),
            usual_stored_j,
        )
        booked = BookedSteps(supply_w, site_w, balance, baseline, kg_per_w, cost, pools)
        return Entry(green_w, brown_w, booked, totals, load, end)

    def _by_step(self, unloaded_w: Floats, pool_w: Floats | None, steps: int) -> Floats:
        """The watts by step, device and router, from those without the pools and theirs by step."""
        draw_w = unloaded_w[np.newaxis].repeat(steps, axis=0)
        if pool_w is not None:
            draw_w[:, Device.SERVER, self._network.servers] += pool_w
        return draw_w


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
