"""The energy ledger: what each plan draws, how much of it is green, and the running totals."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from common.arrays import Floats, Ints
from common.units import SECONDS_PER_HOUR
from controller.accounts.account import UNKNOWN, Account, EndState
from controller.accounts.baseline import Baseline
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
from controller.world.pools import WEEK_HOURS, Load, machines_of
from controller.world.ratings import ratings_of
from controller.world.world import World


@dataclass(frozen=True, eq=False)
class Entry:
    """One hour in the ledger.

    Green and brown watts are by device and router. What a battery gives counts as green.
    """

    green_w: Floats
    brown_w: Floats
    balance: Balance
    baseline: Balance
    totals: Totals
    supply_w: Floats
    load: Load
    end: EndState

    @property
    def machines(self) -> Ints:
        """How many machines each server had on."""
        return self.end.powered.clip(min=0)

    @cached_property
    def draw_w(self) -> Floats:
        """The whole draw of each site."""
        total: Floats = (self.green_w + self.brown_w).sum(axis=0)
        return total


class Ledger:
    """Turns plans into joules on the replay clock, where each plan holds for one hour.

    The baseline, which has everything on, is booked beside the plan. It has the same weather and
    faults, and batteries of its own. Where a method is given no `load`, it takes the load that
    the plan expects. A timetable's ledger needs the `climate`.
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
        """Enter the next hour, and add it to the totals."""
        entry = self.estimate(scenario, plan, supply_w, load)
        self.account.add(entry.totals, entry.end)
        return entry

    def warm_up(self, scenario: Scenario, plan: Plan, supply_w: Floats, load: Load) -> None:
        """Let an hour charge the batteries and power the machines, and add nothing up."""
        end = self.estimate(scenario, plan, supply_w, load).end
        if plan.hour == -1:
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
        """Work out an hour's entry without booking it.

        The hour follows the last booked one, unless it is told the state `before` it.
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

        was_awake = before.was_awake(plan)
        powered = machines.powered(pools.machines, load.by_server)
        started = before.started(powered)
        pool_w = machines.draw_w(powered, load.by_server, plan.intact.servers, started)
        members_on = plan.routes.members(network)
        draw_w = planned_draw_w(
            network,
            scenario,
            plan.awake,
            members_on,
            plan.placement,
            was_awake,
            pool_w,
            load_mbit_s,
        )
        all_on = Baseline(network, scenario, plan, load, all_on_mbit_s)

        site_w = draw_w.sum(axis=0)
        all_on_w = all_on.draw_w.sum(axis=0)
        balance = self.batteries.balance(site_w, supply_w, before.stored_j)
        baseline = self.batteries.balance(all_on_w, supply_w, before.baseline_stored_j)
        # A site's devices share its supply in proportion to their draw.
        shares = np.divide(draw_w, site_w, out=np.zeros_like(draw_w), where=site_w > 0)
        green_w = shares * (site_w - balance.brown_w)
        brown_w = shares * balance.brown_w

        hour_of_year = scenario.hour_of_year(plan.hour)
        kg_per_w = self._carbon.per_kwh(hour_of_year) / 1e6
        waking_j = (plan.awake & ~was_awake).sum() * scenario.sleep.wake_energy_j
        totals = Totals(
            green_w * SECONDS_PER_HOUR,
            brown_w * SECONDS_PER_HOUR,
            baseline_brown_j=float(baseline.brown_w.sum()) * SECONDS_PER_HOUR,
            curtailed_j=float(balance.curtailed_w.sum()) * SECONDS_PER_HOUR,
            charged_j=float(balance.charge_w.sum()) * SECONDS_PER_HOUR,
            co2_kg=float(balance.brown_w @ kg_per_w),
            baseline_co2_kg=float(baseline.brown_w @ kg_per_w),
            transitions=int((plan.awake != was_awake).sum()),
            hours=1,
            baseline_j=float(all_on_w.sum()) * SECONDS_PER_HOUR,
            saved_j=all_on.saved_w(draw_w, waking_j / SECONDS_PER_HOUR) * SECONDS_PER_HOUR,
            over_capacity=float(machines.over_capacity(load.by_server).sum()),
            traffic_mbit_s=traffic_mbit_s,
            unrouted_mbit_s=unrouted_mbit_s,
            starts=int(started.sum()),
            cost=balance.brown_w / 1e3 * self._price.per_kwh(hour_of_year),
            overloaded_hours=int(machines.overloaded(load.by_server).any()),
        )
        end = EndState(
            balance.stored_j,
            baseline.stored_j,
            np.where(plan.intact.routers, plan.awake, UNKNOWN),
            np.where(plan.intact.servers | (powered > 0), powered, UNKNOWN),
            (*before.starts[1 - WEEK_HOURS :], totals.starts) if machines.exist else (),
            before.record.after(machines, pools.load.by_server, load),
            self._usual_charge_j(scenario, hour_of_year, site_w, before),
        )
        return Entry(green_w, brown_w, balance, baseline, totals, supply_w, load, end)

    def _usual_charge_j(
        self, scenario: Scenario, hour_of_year: int, site_w: Floats, before: EndState
    ) -> Floats | None:
        """The charge that a timetable takes its batteries to hold after this hour."""
        if scenario.planning.weather != "usual" or self._climate is None:
            return None
        usual_w = self._climate.usual_w(np.array([hour_of_year])).mean[0]
        return self.batteries.balance(site_w, usual_w, before.usual_charge_j).stored_j


def _traffic_costs_energy(network: Network, scenario: Scenario) -> bool:
    return bool(ratings_of(network, scenario.power).w_per_mbit_s.any())
