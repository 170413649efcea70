"""How `follow` spends a risk of overload and a budget for the round trip where they save most.

Each has a price, which the plan's track record sets. These are constraints (13) and (14) of the
program at the top of follow.py, which defines the symbols.
"""

import numpy as np

from common.arrays import Floats
from common.minutes import MINUTES_PER_HOUR
from controller.planning.serving.assignment import Assignment
from controller.planning.serving.reach import Reach
from controller.planning.situation import Situation

# A plan may take from the first to the last of these multiples of the risk. Each further multiple
# costs _RISK_COST of the energy of all its requests.
_RISK_MULTIPLES = np.array([0.1, 0.3, 1, 3, 9])
_RISK_COST = 0.001
# Going over the budget outweighs any energy. The limits on single plans outweigh that in turn,
# once their costs are multiplied by _LIMITS_WEIGHT.
_OVERSPENT_COST = 400
_LIMITS_WEIGHT = 100


def assignment_within_limits(situation: Situation, reach: Reach, mean_price: float) -> Assignment:
    """The present assignment, with the constraints of each limit that is set.

    `mean_price` is what a unit of energy from the grid usually costs in the program.
    """
    settings = situation.scenario.serving
    risk, budget_ms = settings.overload_risk, settings.mean_round_trip_ms
    headrooms = np.zeros(1)
    if risk != "none":
        headrooms = situation.outlook.record.risk.headroom(risk * _RISK_MULTIPLES)
    weight = 1 if budget_ms == "none" else _LIMITS_WEIGHT
    assignment = Assignment(situation, reach, float(headrooms.min()), weight)
    if risk != "none":
        _add_risk(assignment, np.minimum.accumulate(headrooms), mean_price)
    if budget_ms != "none":
        _add_budget(assignment, situation, budget_ms, mean_price)
    return assignment


def _add_risk(assignment: Assignment, headrooms: Floats, mean_price: float) -> None:
    """Let the pools fill further, level by level. They err together, so all share each level."""
    rooms = assignment.room_with(headrooms[:, np.newaxis, np.newaxis])[:, 0]
    costs = _RISK_COST * np.diff(_RISK_MULTIPLES) * assignment.demand[0].sum() * mean_price
    risked = assignment.program.variables(len(costs), costs, high=1)
    servers = np.arange(len(assignment.load))

    # (13)  load[0,s] <= level_room[0,s] + sum_k (level_room[k,s] - level_room[k-1,s]) risked[k]
    assignment.program.at_most(
        len(servers),
        rooms[0],
        (servers, assignment.load, 1),
        (servers, risked[:, np.newaxis], -np.diff(rooms, axis=0)),
    )


def _add_budget(
    assignment: Assignment, situation: Situation, budget_ms: float, mean_price: float
) -> None:
    """Put a price on round trips, and let the plan spend no more than the run has saved."""
    record, program = situation.outlook.record.budget, assignment.program
    hours = situation.scenario.interval_minutes / MINUTES_PER_HOUR
    longest_ms = assignment.trip_ms.max(initial=0) or 1
    requests = max(1, situation.outlook.requests[0].sum() * hours)
    most_ms = max(0, budget_ms + (record.allowed_ms - record.spent_ms) / requests)
    trip_price = min(_OVERSPENT_COST, record.price * mean_price * longest_ms / budget_ms)
    allowed = most_ms / longest_ms * assignment.demand[0].sum()
    spent = program.variables(1, trip_price, high=allowed)
    overspent = program.variables(1, _OVERSPENT_COST)

    # (14)  sum_{c,s} trip[c,s] sent[c,s] <= spent + overspent
    program.at_most(
        1,
        0,
        (0, assignment.sent, assignment.trip_ms / longest_ms),
        (0, spent, -1),
        (0, overspent, -1),
    )
