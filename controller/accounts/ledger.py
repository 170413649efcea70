"""The energy ledger: what each plan draws, how much of it is green, and the running totals."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from agents.power import Device
from common.arrays import Floats
from common.units import SECONDS_PER_HOUR
from controller.accounts.batteries import Balance, Batteries
from controller.planning.draw import site_draw_w
from controller.planning.plan import Plan
from controller.scenario.model import Scenario
from controller.world.carbon import Carbon
from controller.world.full_draw import full_draw_w
from controller.world.network import Network

_TOTALS = (
    *("green_j", "brown_j", "baseline_brown_j", "curtailed_j", "charged_j"),
    *("co2_kg", "baseline_co2_kg", "transitions", "hours", "opening", "closing"),
)


def savings(brown: float, baseline_brown: float) -> float:
    """Equation 6. Where the baseline needs no brown energy, there is none to save."""
    return 1 - brown / baseline_brown if baseline_brown else 0.0


def ratio(part: float, whole: float) -> float:
    return part / whole if whole else 0.0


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


class Ledger:
    """Joules on the replay clock: each booked plan holds for one hour.

    The baseline has everything on, under the same weather and with batteries of its own.
    """

    def __init__(self, network: Network, scenario: Scenario, carbon: Carbon) -> None:
        self._network, self._carbon = network, carbon
        self._full_draw_w = full_draw_w(network, scenario.power)
        self.batteries = Batteries.of(network, scenario.battery)
        self.green_j = np.zeros((len(Device), network.size))
        self.brown_j = np.zeros((len(Device), network.size))
        self.baseline_brown_j = self.curtailed_j = self.charged_j = 0.0
        self.co2_kg = self.baseline_co2_kg = 0.0
        self.transitions = self.hours = 0
        # At the start and at the end of the last hour: our charge, the baseline's, who is awake.
        self.opening = self.closing = np.zeros((3, network.size))

    @property
    def stored_j(self) -> Floats:
        stored: Floats = self.closing[0]
        return stored

    @property
    def brown_energy_savings(self) -> float:
        return savings(float(self.brown_j.sum()), self.baseline_brown_j)

    @property
    def green_share(self) -> float:
        return ratio(float(self.green_j.sum()), float(self.green_j.sum() + self.brown_j.sum()))

    def book(self, scenario: Scenario, plan: Plan, supply_w: Floats) -> Entry:
        self.opening = self.closing
        self.hours += 1
        entry = self.reassess(scenario, plan, supply_w)
        self.closing = np.array([entry.balance.stored_j, entry.baseline.stored_j, plan.awake])
        self.green_j += entry.green_w * SECONDS_PER_HOUR
        self.brown_j += entry.brown_w * SECONDS_PER_HOUR
        self.baseline_brown_j += float(entry.baseline.brown_w.sum()) * SECONDS_PER_HOUR
        self.curtailed_j += float(entry.balance.curtailed_w.sum()) * SECONDS_PER_HOUR
        self.charged_j += float(entry.balance.charge_w.sum()) * SECONDS_PER_HOUR
        self.co2_kg += entry.co2_kg
        self.baseline_co2_kg += entry.baseline_co2_kg
        self.transitions += entry.transitions
        return entry

    def reassess(self, scenario: Scenario, plan: Plan, supply_w: Floats) -> Entry:
        """The last booked hour as it would be under this plan. Nothing is added to the totals."""
        stored_j, baseline_stored_j, was_awake = self.opening
        switched = (plan.awake != was_awake) & (self.hours > 1)
        draw = site_draw_w(self._network, scenario, plan.awake, plan.links_on, plan.placement)
        draw[Device.ROUTER] += (
            (switched & plan.awake) * scenario.sleep.wake_energy_j / SECONDS_PER_HOUR
        )
        site_w = draw.sum(axis=0)
        balance = self.batteries.balance(site_w, supply_w, stored_j)
        baseline = self.batteries.balance(self._full_draw_w, supply_w, baseline_stored_j)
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
            int(switched.sum()),
        )

    def dump(self) -> dict[str, Any]:
        """The totals as JSON values."""
        return {name: np.asarray(getattr(self, name)).tolist() for name in _TOTALS}

    def restore(self, dumped: dict[str, Any]) -> None:
        for name, value in dumped.items():
            setattr(self, name, np.array(value) if isinstance(value, list) else value)
