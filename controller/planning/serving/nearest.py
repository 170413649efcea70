"""The least mean round trip within the capacity of pools and links, whatever the weather."""

import numpy as np

from controller.planning.plan import Serving
from controller.planning.serving.assignment import Assignment, link_room
from controller.planning.serving.reach import Reach
from controller.planning.situation import Situation
from controller.planning.traits import declare


@declare(memoryless=True, read_only=True, always_ends=True, baseline=True)
def serve(situation: Situation, reach: Reach) -> Serving:
    load = situation.outlook.misses[0]
    fits = (load @ reach.nearest <= situation.room).all()
    if links := link_room(situation, reach):
        fits &= links.holds(situation.outlook.requests[0, :, np.newaxis] * reach.nearest)
    if fits:
        return Serving(reach.nearest.astype(float))
    return Serving(Assignment(situation, reach).solve())
