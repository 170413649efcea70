"""The metro heuristic on the live network: whole caches go on and off with the hour's load.

Clients' routers are the access segment, servers' routers the core, and the rest the metro.
"""

import numpy as np

from controller.design.metro import heuristic
from controller.design.tiers import DevicePower
from controller.planning.placement.survey import Survey
from controller.planning.plan import Placement, Routes, Situation
from controller.planning.traits import declare
from controller.world.demand.popularity import Listed


@declare(read_only=True, always_ends=True)
def place(situation: Situation, routes: Routes) -> Placement:
    survey, network = Survey(situation, routes), situation.network
    routers = np.arange(network.size)
    segments = [
        survey.caches & members
        for members in (
            np.isin(routers, network.clients),
            ~network.has_host,
            np.isin(routers, np.setdiff1d(network.servers, network.clients)),
        )
    ]
    cache = DevicePower(idle_w=situation.scenario.power.cache_w)
    tiers = [*(survey.tier(members, cache, hours=1) for members in segments), survey.origin()]
    ranking, most = Listed(survey.forecast.popularity), max(1, len(segments) * survey.capacity)
    items, requests = ranking.items[:most], ranking.shares[:most] * survey.forecast.per_client.sum()
    placed = heuristic.place(tiers, np.ones(len(items)), requests)
    wanted = {
        router: items[placed == segment]
        for segment, members in enumerate(segments)
        for router in np.flatnonzero(members).tolist()
    }
    return survey.pin(wanted, whole_caches=True)
