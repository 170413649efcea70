"""The energy ledger: what each plan draws, how much of it is green, and the running totals."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from agents.power import Device, PowerModel
from controller.network import Network
from controller.plan import Plan
from controller.scenario.model import Scenario
from weather.arrays import Bools, Floats
from weather.year import SECONDS_PER_HOUR

JOULES_PER_KWH = 3.6e6
_TOTALS = ("green_j", "brown_j", "baseline_brown_j", "transitions", "hours", "awake")


def full_draw_w(network: Network, power: PowerModel) -> Floats:
    """Each site's draw with everything on."""
    everything = np.ones(network.size, dtype=bool)
    cards = network.line_cards(np.ones(len(network.links), dtype=bool))
    serving = np.isin(np.arange(network.size), network.servers)
    total: Floats = power.draw_w(everything, cards, everything * 1.0, serving).sum(axis=0)
    return total


def draw_w(network: Network, scenario: Scenario, plan: Plan) -> Floats:
    """Watts by device and router."""
    serving = np.zeros(network.size, dtype=bool)
    serving[network.servers] = plan.placement.serving
    cache_share = plan.placement.chunks / max(1, scenario.caching.chunks_per_router)
    return scenario.power.draw_w(
        plan.awake, network.line_cards(plan.links_on), cache_share, serving
    )


def savings(brown: float, baseline_brown: float) -> float:
    """Equation 6. Where the baseline needs no brown energy, there is none to save."""
    return 1 - brown / baseline_brown if baseline_brown else 0.0


def ratio(part: float, whole: float) -> float:
    return part / whole if whole else 0.0


@dataclass(frozen=True, eq=False)
class Entry:
    """One hour. Green and brown watts are by device and router; the rest by router."""

    supply_w: Floats
    green_w: Floats
    brown_w: Floats
    baseline_brown_w: Floats
    transitions: int

    @cached_property
    def draw_w(self) -> Floats:
        """Each site's whole draw."""
        total: Floats = (self.green_w + self.brown_w).sum(axis=0)
        return total


class Ledger:
    """Joules on the replay clock: each booked plan holds for one hour."""

    def __init__(self, network: Network, power: PowerModel) -> None:
        self._network = network
        self._full_draw_w = full_draw_w(network, power)
        self.green_j = np.zeros((len(Device), network.size))
        self.brown_j = np.zeros((len(Device), network.size))
        self.baseline_brown_j = 0.0
        self.transitions = 0
        self.hours = 0
        self.awake: Bools | None = None

    def assess(self, scenario: Scenario, plan: Plan, supply_w: Floats) -> Entry:
        draw = draw_w(self._network, scenario, plan)
        site_w = draw.sum(axis=0)
        # A site's devices share its supply in proportion to their draw.
        shares = np.divide(draw, site_w, out=np.zeros_like(draw), where=site_w > 0)
        brown_w = shares * np.maximum(0, site_w - supply_w)
        return Entry(
            supply_w,
            shares * np.minimum(site_w, supply_w),
            brown_w,
            np.maximum(0, self._full_draw_w - supply_w),
            0 if self.awake is None else int((plan.awake != self.awake).sum()),
        )

    def book(self, scenario: Scenario, plan: Plan, supply_w: Floats) -> Entry:
        entry = self.assess(scenario, plan, supply_w)
        self.green_j += entry.green_w * SECONDS_PER_HOUR
        self.brown_j += entry.brown_w * SECONDS_PER_HOUR
        self.baseline_brown_j += float(entry.baseline_brown_w.sum()) * SECONDS_PER_HOUR
        self.transitions += entry.transitions
        self.hours += 1
        self.awake = plan.awake
        return entry

    def dump(self) -> dict[str, Any]:
        """The totals as JSON values."""
        return {name: np.asarray(getattr(self, name)).tolist() for name in _TOTALS}

    def restore(self, dumped: dict[str, Any]) -> None:
        for name, value in dumped.items():
            setattr(self, name, np.array(value) if isinstance(value, list) else value)

    @property
    def brown_energy_savings(self) -> float:
        return savings(float(self.brown_j.sum()), self.baseline_brown_j)

    @property
    def green_share(self) -> float:
        return ratio(float(self.green_j.sum()), float(self.green_j.sum() + self.brown_j.sum()))
