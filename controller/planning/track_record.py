"""What a plan's own past says about the two limits on a whole run: the risk and the budget.

The ledger adds each epoch to the record. From it the planner knows how much headroom to leave in
the pools, and what a millisecond of round trip is worth. Neither needs to know when the run ends,
so both limits are meant to hold whenever it does.
"""

import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from common.arrays import Floats
from common.minutes import Span
from controller.world.pools import Load, Machines

# A budget is kept for the forecast mix of clients, so the true mean may be a little over it.
_BUDGET_TOLERANCE = 0.02

_REMEMBERED_HOURS = 42 * 24
# A nearly empty pool's error says little about a full one's, so it counts as at least this full.
_LEAST_FILL = 0.5
# Before any hour is known, a load is taken to miss its forecast by this share.
_FIRST_ERROR = 0.1
# A surge counts as no larger than this towards the scale of the errors.
_LARGEST_ERROR = 0.3
# Until enough errors are known, one that is larger by this share of their scale is e times as rare.
_TAIL = 0.3
_LEAST_RISK, _MOST_HEADROOM = 1e-6, 1.0
# Overloads come in runs, so a few of those allowed are held back: these many, and this share.
_RESERVE_HOURS, _RESERVE_SHARE = 2, 0.04

# This is the first price of a whole budget's worth of round trip, where a request's energy costs 1.
_FIRST_PRICE = 0.3
_LEAST_PRICE, _MOST_PRICE = 1e-4, 50.0
# The budget of this many hours is held back for dear ones, and of this share of the hours so far.
_SAVED_HOURS, _SAVED_SHARE = 0.5, 0.004
# The usual price adapts over this many hours, and this share of the hours so far.
_ADAPTING_HOURS, _ADAPTING_SHARE = 12, 0.3
# However far a budget is overspent, the price is at most e to this power times the usual one.
_MOST_SHORTFALL = 5


def keeps_risk(overloaded_hours: float, allowed_hours: float, steps_per_hour: int) -> bool:
    """Whether so long a time with an overload keeps the risk. Steps are whole, so it rounds up."""
    allowed_steps = math.ceil(round(allowed_hours * steps_per_hour, 6))
    return round(overloaded_hours * steps_per_hour) <= allowed_steps


def keeps_budget(spent_ms: float, allowed_ms: float) -> bool:
    return spent_ms <= allowed_ms * (1 + _BUDGET_TOLERANCE)


@dataclass(frozen=True)
class RiskRecord:
    """Of the time so far that had a risk, the hours that it `allowed`, and those with `overloads`.

    `errors` has, for each of the last weeks' hours, the most by which a pool's load passed its
    plan, as a share of that plan. An hour has one error however many plans it has, so that the
    headroom does not swing from plan to plan.
    """

    errors: tuple[float, ...] = ()
    allowed: float = 0
    overloads: float = 0

    def after(self, risk: float, span: Span, error: float, overloaded_hours: float) -> "RiskRecord":
        errors = self.errors
        if span.start and errors:
            errors, error = errors[:-1], max(errors[-1], error)
        return RiskRecord(
            (*errors[1 - _REMEMBERED_HOURS :], error),
            self.allowed + risk * span.hours,
            self.overloads + overloaded_hours,
        )

    def headroom(self, risks: Floats) -> Floats:
        """For each risk, the share by which a pool's load should be able to pass its plan.

        It is the error that was passed that seldom, scaled by how large the last two errors were.
        The risks grow while allowed overloads go unused, and shrink as those run out.
        """
        reserves_left = (self.allowed - self.overloads) / (
            _RESERVE_HOURS + _RESERVE_SHARE * self.allowed
        )
        risks = np.clip(risks * math.exp(min(10, reserves_left - 1)), _LEAST_RISK, 0.5)
        scale, scaled_errors = _scaled(self.errors)
        multiples = _TAIL * np.log(0.5 / risks)
        if hours := len(scaled_errors):
            # The errors' own quantile counts for as much as the number of errors beyond it.
            beyond = hours * risks
            quantiles = np.interp((hours - 1) * (1 - risks), np.arange(hours), scaled_errors)
            multiples = (multiples + beyond * quantiles) / (1 + beyond)
        return np.asarray((multiples * scale).clip(0, _MOST_HEADROOM))


# A plan asks for its headroom several times, and a live run has a record for each blind plan.
@lru_cache(maxsize=8)
def _scaled(errors: tuple[float, ...]) -> tuple[float, Floats]:
    """The present hour's scale, and each past error over its own hour's, from the least up."""
    values = np.array(errors)
    sizes = np.concatenate([[_FIRST_ERROR] * 2, np.abs(values).clip(max=_LARGEST_ERROR)])
    scales = 2 * sizes.mean() + (2 * sizes[1:] + sizes[:-1]) / 3
    return float(scales[-1]), np.sort(values / scales[:-1])


@dataclass(frozen=True)
class BudgetRecord:
    """The `hours` so far that had a budget, with their round trips summed over their `requests`.

    A budget buys most if a millisecond has one price in all hours. So `usual_price` moves slowly,
    and ever more slowly as the run goes on.
    """

    hours: float = 0
    requests: float = 0
    allowed_ms: float = 0
    spent_ms: float = 0
    usual_price: float = _FIRST_PRICE

    def after(self, budget_ms: float, load: Load, hours: float = 1) -> "BudgetRecord":
        drift = hours * self._shortfall / (_ADAPTING_HOURS + _ADAPTING_SHARE * self.hours)
        return BudgetRecord(
            self.hours + hours,
            self.requests + load.requests * hours,
            self.allowed_ms + budget_ms * load.requests * hours,
            self.spent_ms + load.round_trip_ms * hours,
            min(_MOST_PRICE, max(_LEAST_PRICE, self.usual_price * math.exp(drift))),
        )

    @property
    def price(self) -> float:
        """What a request pays for a round trip as long as the budget, where its energy costs 1."""
        return self.usual_price * math.exp(self._shortfall - 1)

    @property
    def _shortfall(self) -> float:
        """How far the savings are short of those wanted: 0 with enough, and 1 with none."""
        saved_hours = self.hours * (1 - self.spent_ms / self.allowed_ms) if self.allowed_ms else 0
        return min(_MOST_SHORTFALL, 1 - saved_hours / (_SAVED_HOURS + _SAVED_SHARE * self.hours))


@dataclass(frozen=True)
class TrackRecord:
    """Both records. An epoch adds to one only if its limit is set in that epoch."""

    risk: RiskRecord = field(default_factory=RiskRecord)
    budget: BudgetRecord = field(default_factory=BudgetRecord)

    def after(
        self, machines: Machines, span: Span, planned: Floats, load: Load, overloaded_hours: float
    ) -> "TrackRecord":
        """The record after an epoch in which the pools got `load`, and had been `planned` for."""
        risk, budget_ms = machines.settings.overload_risk, machines.settings.mean_round_trip_ms
        risks, budget = self.risk, self.budget
        if risk != "none" and machines.exist:
            errors = (load.peak - planned) / np.maximum(planned, _LEAST_FILL * machines.capacity)
            risks = risks.after(risk, span, round(float(errors.max()), 4), overloaded_hours)
        if budget_ms != "none":
            budget = budget.after(budget_ms, load, span.hours)
        return TrackRecord(risks, budget)

    def after_warm_up(self) -> "TrackRecord":
        """What a warm-up has taught, without what it has spent or saved."""
        return TrackRecord(
            RiskRecord(self.risk.errors), BudgetRecord(usual_price=self.budget.usual_price)
        )
