"""The energy ledger: what each plan draws, how much of it is green, and the running totals."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from common.arrays import Floats
from common.units import SECONDS_PER_HOUR
from controller.accounts.batteries import Balance, Batteries
from controller.accounts.totals import Totals
from controller.planning.draw import site_draw_w
from controller.planning.plan import Plan
from controller.scenario.model import Scenario
from controller.world.carbon import Carbon
from controller.world.full_draw import full_draw_w
from controller.world.network import Network


@dataclass(frozen=True, eq=False)
class Entry:
    """One hour. Green and brown watts are by device and router. Stored supply counts as green."""

    green_w: Floats
    brown_w: Floats
    balance: Balance
    baseline: Balance
    co2_kg: float
    baseline_co2_kg: float
    transitions: int

    @cached_property
    def draw_w(self) -> Floats:
        """Each site's whole draw."""
        total: Floats = (self.green_w + self.brown_w).sum(axis=0)
        return total

    @cached_property
    def totals(self) -> Totals:
        return Totals(
            self.green_w * SECONDS_PER_HOUR,
            self.brown_w * SECONDS_PER_HOUR,
            float(self.baseline.brown_w.sum()) * SECONDS_PER_HOUR,
            float(self.balance.curtailed_w.sum()) * SECONDS_PER_HOUR,
            float(self.balance.charge_w.sum()) * SECONDS_PER_HOUR,
            self.co2_kg,
            self.baseline_co2_kg,
            self.transitions,
            hours=1,
        )


class Ledger:
    """Joules on the replay clock: each booked plan holds for one hour.

    The baseline has everything on, under the same weather and with batteries of its own.
    """

    def __init__(self, network: Network, scenario: Scenario, carbon: Carbon) -> None:
        self._network, self._carbon = network, carbon
        self.batteries = Batteries.of(network, scenario.battery)
        self.totals = Totals.none(network.size)
        # At the start and at the end of the last hour: our charge, the baseline's, who is awake.
        self.opening = self.closing = np.zeros((3, network.size))

    @property
    def stored_j(self) -> Floats:
        stored: Floats = self.closing[0]
        return stored

    def book(self, scenario: Scenario, plan: Plan, supply_w: Floats) -> Entry:
        self.opening = self.closing
        entry = self._assess(scenario, plan, supply_w, first=not self.totals.hours)
        self.closing = np.array([entry.balance.stored_j, entry.baseline.stored_j, plan.awake])
        self.totals += entry.totals
        return entry

    def reassess(self, scenario: Scenario, plan: Plan, supply_w: Floats) -> Entry:
        """The last booked hour as it would be under this plan. Nothing is added to the totals."""
        return self._assess(scenario, plan, supply_w, first=self.totals.hours <= 1)

    def _assess(self, scenario: Scenario, plan: Plan, supply_w: Floats, first: bool) -> Entry:
        network, (stored_j, baseline_stored_j, awake_before) = self._network, self.opening
        was_awake = plan.awake if first else awake_before > 0
        draw = site_draw_w(network, scenario, plan.awake, plan.links_on, plan.placement, was_awake)
        site_w = draw.sum(axis=0)
        balance = self.batteries.balance(site_w, supply_w, stored_j)
        baseline = self.batteries.balance(
            full_draw_w(network, scenario), supply_w, baseline_stored_j
        )
        # A site's devices share its supply in proportion to their draw.
        shares = np.divide(draw, site_w, out=np.zeros_like(draw), where=site_w > 0)
        kg_per_w = self._carbon.g_per_kwh(scenario.hour_of_year(plan.hour)) / 1e6
        return Entry(
            shares * (site_w - balance.brown_w),
            shares * balance.brown_w,
            balance,
            baseline,
            float(balance.brown_w @ kg_per_w),
            float(baseline.brown_w @ kg_per_w),
            int((plan.awake != was_awake).sum()),
        )

    def dump(self) -> dict[str, Any]:
        """The totals as JSON values."""
        kept = vars(self.totals) | {"opening": self.opening, "closing": self.closing}
        return {name: np.asarray(value).tolist() for name, value in kept.items()}

    def restore(self, dumped: dict[str, Any]) -> None:
        kept: dict[str, Any] = {
            name: np.array(value) if isinstance(value, list) else value
            for name, value in dumped.items()
        }
        self.opening, self.closing = kept.pop("opening"), kept.pop("closing")
        self.totals = Totals(**kept)
