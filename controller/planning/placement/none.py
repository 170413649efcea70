"""The default: every awake cache is on, and fills itself by its strategy."""

from common.arrays import Bools
from controller.planning.plan import Placement, Routes, Situation


def place(situation: Situation, routes: Routes) -> Placement:
    return usual(situation, situation.awake(routes))


def usual(situation: Situation, awake: Bools) -> Placement:
    chunks = (awake & situation.reporting) * situation.scenario.caching.chunks_per_router
    return Placement(chunks, awake[situation.network.servers])
