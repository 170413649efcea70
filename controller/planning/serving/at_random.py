"""Each request goes to a random server within the round-trip limit, a larger pool more often."""

from controller.planning.plan import Serving
from controller.planning.serving.reach import Reach
from controller.planning.situation import Situation
from controller.planning.traits import declare


@declare(memoryless=True, read_only=True, always_ends=True, baseline=True)
def serve(situation: Situation, reach: Reach) -> Serving:
    return Serving(reach.preferred * situation.machines.weights, drawn=True)
