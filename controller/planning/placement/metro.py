"""The metro heuristic on the live network: whole caches go on and off with the hour's load.

Clients' routers are the access segment, servers' routers the core, and the rest the metro.
"""

import numpy as np

from controller.design.metro import heuristic
from controller.design.tiers import DevicePower
from controller.planning.placement.inputs import PlacementInputs
from controller.planning.plan import Placement, Routes
from controller.planning.situation import Situation
from controller.planning.traits import declare
from controller.world.demand.popularity import Listed


@declare(memoryless=True, read_only=True, always_ends=True)
def place(situation: Situation, routes: Routes) -> Placement:
    inputs = PlacementInputs(situation, routes)
    network = situation.network
    routers = np.arange(network.size)
    segments = [
        inputs.caches & members
        for members in (
            np.isin(routers, network.clients),
            ~network.has_host,
            np.isin(routers, np.setdiff1d(network.servers, network.clients)),
        )
    ]
    cache = DevicePower(idle_w=situation.scenario.power.cache_w)
    tiers = [*(inputs.tier(members, cache, hours=1) for members in segments), inputs.origin()]
    ranking = Listed(inputs.forecast.popularity)
    most = max(1, len(segments) * inputs.capacity)
    items = ranking.items[:most]
    requests = ranking.shares[:most] * inputs.forecast.per_client.sum()
    placed = heuristic.place(tiers, np.ones(len(items)), requests)
    wanted = {
        router: items[placed == segment]
        for segment, members in enumerate(segments)
        for router in np.flatnonzero(members).tolist()
    }
    return inputs.pin(wanted, whole_caches=True)
