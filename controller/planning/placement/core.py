"""Variable caches at the clients' routers: segments sleep off-peak, contents change on schedule.

Without the rounding to wavelengths, the thesis's program falls apart by node. Each keeps an item
awake exactly while that costs less than carrying its requests, so no solver holds up the epoch.
"""

import numpy as np

from common.units import SECONDS_PER_HOUR
from controller.planning.placement.inputs import PlacementInputs
from controller.planning.plan import Placement, Routes
from controller.planning.situation import Situation
from controller.planning.traits import declare


@declare(memoryless=True, read_only=True, always_ends=True)
def place(situation: Situation, routes: Routes) -> Placement:
    inputs = PlacementInputs(situation, routes)
    network = situation.network
    hours, _, ranking = inputs.window()
    hop_j = inputs.settings.hop_j_per_chunk
    awake_j = inputs.chunk_power().energy_j(SECONDS_PER_HOUR, held=1)
    # A hit saves every hop beyond the client's own router.
    hops_by_pair = inputs.per_pair * (routes.paths.hops + 1)
    saved_j = hops_by_pair.reshape(len(network.clients), -1).sum(axis=1) * hop_j
    segment = inputs.capacity / inputs.settings.segments
    wanted = {}
    for router, router_saved_j in zip(network.clients.tolist(), saved_j, strict=True):
        if inputs.caches[router] and router_saved_j and segment:
            hold_j = awake_j + (inputs.server_hops[router] + 1) * hop_j / hours
            worthwhile = min(inputs.capacity, ranking.count_above(hold_j / router_saved_j))
            segments = np.rint(worthwhile / segment)
            wanted[router] = ranking.items[: int(np.rint(segments * segment))]
    return inputs.pin(wanted)
