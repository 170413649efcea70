"""Which weather-blind plan a run is held against. `compare` and a live run choose alike."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from controller.accounts.figures import Figures
from controller.planning.limits import BUDGET_KEY, RISK_KEY
from controller.scenario.model import Scenario

# Each objective minimises this figure of a result.
MEASURES = {"brown": "brown_kwh", "carbon": "co2_kg", "cost": "cost", "energy": "energy_kwh"}
# A budget is kept by the forecast's mix of clients, so the true mean may be a little over it.
BUDGET_TOLERANCE = 0.02


class Standing(NamedTuple):
    """How a plan has done over some hours: its `amount` by the objective, and its service."""

    amount: float
    hours: int
    overloaded_share: float
    mean_round_trip_ms: float

    @classmethod
    def of(cls, figures: Figures, hours: int, objective: str) -> "Standing":
        amount = getattr(figures, MEASURES[objective]) or 0
        return cls(amount, hours, figures.overloaded_share or 0, figures.mean_round_trip_ms or 0)


def broken_limits(scenario: Scenario, standing: Standing) -> list[str]:
    """The keys of the limits on a whole run that a plan breaks.

    Hours are whole, so the number that the risk allows is rounded up.
    """
    risk, budget_ms = scenario.serving.overload_risk, scenario.serving.mean_round_trip_ms
    broken = []
    overloaded_hours = round(standing.overloaded_share * standing.hours)
    if risk != "none" and overloaded_hours > math.ceil(round(risk * standing.hours, 9)):
        broken.append(RISK_KEY)
    if budget_ms != "none" and standing.mean_round_trip_ms > budget_ms * (1 + BUDGET_TOLERANCE):
        broken.append(BUDGET_KEY)
    return broken


def choose_rival(scenario: Scenario, ours: Standing, blind: Mapping[str, Standing]) -> str:
    """The blind plan that is best by the objective, of those that keep the scenario's limits.

    A limit that our own plan breaks rules no rival out. If every blind plan is ruled out, the
    best of them all stands in.
    """
    excused = set(broken_limits(scenario, ours))
    fit = [name for name in blind if excused.issuperset(broken_limits(scenario, blind[name]))]
    return min(fit or blind, key=lambda name: blind[name].amount)
