"""Which weather-blind plan a run is held against. `compare` and a live run choose alike."""

from collections.abc import Mapping
from typing import NamedTuple

from common.units import JOULES_PER_KWH
from controller.accounts.account import Account
from controller.accounts.figures import Figures
from controller.accounts.totals import ratio
from controller.planning.limits import BUDGET_KEY, RISK_KEY
from controller.planning.track_record import keeps_budget, keeps_risk
from controller.scenario.model import Scenario

# Each objective minimises this figure of a result.
MEASURES = {"brown": "brown_kwh", "carbon": "co2_kg", "cost": "cost", "energy": "energy_kwh"}


class Standing(NamedTuple):
    """How a plan has done over some hours: its `amount` by the objective, and its service."""

    amount: float
    hours: float
    overloaded_share: float
    mean_round_trip_ms: float

    @classmethod
    def of(cls, figures: Figures, hours: float, objective: str) -> "Standing":
        amount = getattr(figures, MEASURES[objective]) or 0
        return cls(amount, hours, figures.overloaded_share or 0, figures.mean_round_trip_ms or 0)

    @classmethod
    def so_far(cls, account: Account, objective: str) -> "Standing":
        """The standing of a live plan. Its round trip is that of the hours that had a budget."""
        totals, budget = account.totals, account.closing.record.budget
        amounts = {
            "brown": float(totals.brown_j.sum()) / JOULES_PER_KWH,
            "carbon": totals.co2_kg,
            "cost": float(totals.cost.sum()),
            "energy": totals.energy_j / JOULES_PER_KWH,
        }
        overloaded_share = ratio(totals.overloaded_hours, totals.hours)
        mean_ms = ratio(budget.spent_ms, budget.requests)
        return cls(amounts[objective], totals.hours, overloaded_share, mean_ms)


def broken_limits(scenario: Scenario, standing: Standing) -> list[str]:
    """The keys of the limits on a whole run that a plan breaks."""
    risk, budget_ms = scenario.serving.overload_risk, scenario.serving.mean_round_trip_ms
    broken = []
    hours, per_hour = standing.hours, scenario.steps_per_hour
    if risk != "none" and not keeps_risk(standing.overloaded_share * hours, risk * hours, per_hour):
        broken.append(RISK_KEY)
    if budget_ms != "none" and not keeps_budget(standing.mean_round_trip_ms, budget_ms):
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
