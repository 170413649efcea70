"""The default: every awake cache is on, and fills itself by its strategy."""

from controller.planning.plan import Placement, Routes, Situation


def place(situation: Situation, routes: Routes) -> Placement:
    awake = situation.awake(routes)
    chunks = (awake & situation.reporting) * situation.scenario.caching.chunks_per_router
    return Placement(chunks, awake[situation.network.servers])
