"""The default: each item has a server of its own."""

from controller.planning.plan import Serving
from controller.planning.serving.reach import Reach
from controller.planning.situation import Situation
from controller.planning.traits import declare


@declare(memoryless=True, passive=True, read_only=True, always_ends=True, baseline=True)
def serve(situation: Situation, reach: Reach) -> Serving:
    return Serving()
