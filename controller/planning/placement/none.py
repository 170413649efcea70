"""The default: every awake cache is on, and fills itself by its strategy."""

from common.arrays import Bools
from controller.planning.plan import Placement, Routes
from controller.planning.situation import Situation
from controller.planning.traits import declare


@declare(memoryless=True, passive=True, read_only=True, always_ends=True)
def place(situation: Situation, routes: Routes) -> Placement:
    return usual(situation, situation.awake(routes))


def usual(situation: Situation, awake: Bools) -> Placement:
    """The default placement, with a cache on at every router that is awake and reporting.

    A server that gets no request is off, unless servers are always on.
    """
    chunks = (awake & situation.reporting) * situation.scenario.caching.chunks_per_router
    serving = awake[situation.network.servers]
    shares = situation.serving.shares
    if shares is not None and not situation.scenario.serving.always_on:
        serving &= shares.any(axis=0)
    return Placement(chunks, serving)
