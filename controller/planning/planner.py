"""The one planner. It is a pure function, so the daemon and the simulator decide alike."""

import numpy as np

from controller.planning.placement import PLACEMENT
from controller.planning.plan import Plan, Situation
from controller.planning.sleep import SLEEP


def make_plan(situation: Situation) -> Plan:
    scenario, previous = situation.scenario, situation.previous
    routes = SLEEP[scenario.sleep.policy](situation)
    awake = situation.awake(routes)
    switched_at = np.full(len(awake), -np.inf)
    if previous is not None:
        switched_at = np.where(awake == previous.awake, previous.switched_at, situation.hour)
    placement = PLACEMENT[scenario.placement.policy](situation, routes)
    return Plan(
        situation.hour,
        situation.green_ratio,
        situation.reporting,
        routes,
        awake,
        switched_at,
        placement,
    )
