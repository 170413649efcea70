"""The energy ledger: what each plan draws, how much of it is green, and the running totals."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from common.arrays import Floats, Ints
from common.units import SECONDS_PER_HOUR
from controller.accounts.baseline import Baseline
from controller.accounts.end_state import UNKNOWN, EndState
from controller.accounts.link_loads import true_loads
from controller.accounts.totals import Totals
from controller.inputs.carbon.grid import Carbon
from controller.planning.draw import planned_draw_w
from controller.planning.loads.link_loads import LinkLoads
from controller.planning.plan import Plan
from controller.scenario.model import Scenario
from controller.world.batteries import Balance, Batteries
from controller.world.draw import full_draw_w
from controller.world.network import Network
from controller.world.pools import WEEK_HOURS, Load, machines_of
from controller.world.ratings import ratings_of
from controller.world.world import World


@dataclass(frozen=True, eq=False)
class Entry:
    """One hour. Green and brown watts are by device and router. Stored supply counts as green."""

    green_w: Floats
    brown_w: Floats
    balance: Balance
    baseline: Balance
    totals: Totals
    supply_w: Floats
    load: Load
    carry: EndState

    @property
    def machines(self) -> Ints:
        """By server, those that were on."""
        return self.carry.powered.clip(min=0)

    @cached_property
    def draw_w(self) -> Floats:
        """Each site's whole draw."""
        total: Floats = (self.green_w + self.brown_w).sum(axis=0)
        return total

    @property
    def transitions(self) -> int:
        return self.totals.transitions


class Ledger:
    """Joules on the replay clock: each booked plan holds for one hour.

    The baseline is under the same weather and faults, and has batteries of its own.
    """

    def __init__(
        self,
        network: Network,
        scenario: Scenario,
        carbon: Carbon,
        link_loads: Callable[[Scenario, Plan], LinkLoads] | None = None,
    ) -> None:
        self._network, self._carbon, self._link_loads = network, carbon, link_loads
        self.batteries = Batteries.of(network, scenario.battery)
        self._per_bit = _costs_energy(network, scenario)
        self._full_w = float(full_draw_w(network, scenario).sum())
        self.totals = Totals.none(network.size)
        self.opening = self.closing = EndState.first(network)  # of the last booked hour

    @classmethod
    def of(cls, world: World) -> "Ledger":
        content = _costs_energy(world.network, world.scenario)
        link_loads = (
            partial(true_loads, world, content=content) if content or world.matrices else None
        )
        return cls(world.network, world.scenario, world.carbon, link_loads)

    @property
    def stored_j(self) -> Floats:
        return self.closing.stored_j

    def book(
        self, scenario: Scenario, plan: Plan, supply_w: Floats, load: Load | None = None
    ) -> Entry:
        """`load` is what the servers really had. Without it, what the plan expects."""
        entry = self.estimate(scenario, plan, supply_w, load)
        self.opening, self.closing = self.closing, entry.carry
        self.totals += entry.totals
        return entry

    def estimate(
        self, scenario: Scenario, plan: Plan, supply_w: Floats, load: Load | None = None
    ) -> Entry:
        """The next hour as `book` would enter it."""
        return self._assess(scenario, plan, supply_w, load, self.closing)

    def reassess(
        self, scenario: Scenario, plan: Plan, supply_w: Floats, load: Load | None = None
    ) -> Entry:
        """The last booked hour as it would be under this plan. Nothing is added to the totals."""
        return self._assess(scenario, plan, supply_w, load, self.opening)

    def _assess(
        self,
        scenario: Scenario,
        plan: Plan,
        supply_w: Floats,
        load: Load | None,
        before: EndState,
    ) -> Entry:
        network, was_awake = self._network, before.was_awake(plan)
        load = load or (plan.pools.load if plan.pools else Load(0, np.zeros(len(network.servers))))
        links = self._link_loads(scenario, plan) if self._link_loads else None
        load_mbit_s, all_on_mbit_s = (
            links.means_mbit_s() if links and self._per_bit else (None, None)
        )
        traffic_mbit_s, unrouted_mbit_s = links.matrix_mbit_s() if links else (0, 0)
        on = plan.awake, plan.routes.members(network), plan.placement, was_awake
        machines, working = machines_of(network, scenario), plan.intact.servers
        powered = machines.powered(
            plan.pools.machines if plan.pools else 0 * machines.size, load.by_server
        )
        started = before.started(powered)
        pool_w = machines.draw_w(powered, load.by_server, working, started)
        draw = planned_draw_w(network, scenario, *on, pool_w, load_mbit_s)
        all_on = Baseline(network, scenario, plan, load, all_on_mbit_s)
        site_w, all_on_w = draw.sum(axis=0), all_on.draw_w.sum(axis=0)
        balance = self.batteries.balance(site_w, supply_w, before.stored_j)
        baseline = self.batteries.balance(all_on_w, supply_w, before.baseline_stored_j)
        # A site's devices share its supply in proportion to their draw.
        shares = np.divide(draw, site_w, out=np.zeros_like(draw), where=site_w > 0)
        green_w, brown_w = shares * (site_w - balance.brown_w), shares * balance.brown_w
        kg_per_w = self._carbon.g_per_kwh(scenario.hour_of_year(plan.hour)) / 1e6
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
            saved_j=all_on.saved_w(draw, waking_j / SECONDS_PER_HOUR) * SECONDS_PER_HOUR,
            over_capacity=float(machines.over_capacity(load.by_server).sum()),
            traffic_mbit_s=traffic_mbit_s,
            unrouted_mbit_s=unrouted_mbit_s,
            starts=int(started.sum()),
            served=load.requests,
            failed=load.failed,
        )
        carry = EndState(
            balance.stored_j,
            baseline.stored_j,
            np.where(plan.intact.routers, plan.awake, UNKNOWN),
            np.where(working | (powered > 0), powered, UNKNOWN),
            (*before.starts[1 - WEEK_HOURS :], totals.starts) if machines.exist else (),
        )
        return Entry(green_w, brown_w, balance, baseline, totals, supply_w, load, carry)

    def dump(self) -> dict[str, Any]:
        """As JSON values."""
        return self.totals.dump() | self.opening.dump("opening") | self.closing.dump("closing")

    def restore(self, dumped: dict[str, Any]) -> None:
        rest = dict(dumped)
        self.opening = EndState.taken_from(rest, "opening", self._network)
        self.closing = EndState.taken_from(rest, "closing", self._network)
        # Format 1 had no pools, so its baseline drew the same in every hour.
        rest.setdefault("baseline_j", rest["hours"] * self._full_w * SECONDS_PER_HOUR)
        self.totals = Totals.restored(rest)


def _costs_energy(network: Network, scenario: Scenario) -> bool:
    """Whether traffic does."""
    return bool(ratings_of(network, scenario.power).w_per_mbit_s.any())
