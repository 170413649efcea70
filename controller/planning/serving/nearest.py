"""The least mean round trip within the pools' capacity, whatever the weather."""

from controller.planning.plan import Serving, Situation
from controller.planning.serving.assignment import Assignment
from controller.planning.serving.reach import Reach
from controller.world import pools


def serve(situation: Situation, reach: Reach) -> Serving:
    load = situation.outlook.requests[0] * situation.outlook.miss_share
    fits = (load @ reach.nearest <= pools.capacity(situation.scenario.serving)).all()
    return Serving(reach.nearest.astype(float) if fits else Assignment(situation, reach).solve())
