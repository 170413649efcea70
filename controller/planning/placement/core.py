"""Variable caches at the clients' routers: segments sleep off-peak, contents change on schedule.

Without the rounding to wavelengths, the thesis's program falls apart by node. Each keeps an item
awake exactly while that costs less than carrying its requests, so no solver holds up the epoch.
"""

import numpy as np

from common.units import SECONDS_PER_HOUR
from controller.planning.placement.survey import Survey
from controller.planning.plan import Placement, Routes, Situation
from controller.planning.traits import declare


@declare(read_only=True, always_ends=True)
def place(situation: Situation, routes: Routes) -> Placement:
    survey, network = Survey(situation, routes), situation.network
    hours, _, ranking = survey.window()
    hop_j = survey.settings.hop_j_per_chunk
    awake_j = survey.chunk_power().energy_j(SECONDS_PER_HOUR, held=1)
    # A hit saves every hop beyond the client's own router.
    saved_j = (survey.per_pair * (routes.paths.hops + 1)).reshape(len(network.clients), -1).sum(
        axis=1
    ) * hop_j
    segment = survey.capacity / survey.settings.segments
    wanted = {}
    for router, its_saved_j in zip(network.clients.tolist(), saved_j, strict=True):
        if survey.caches[router] and its_saved_j and segment:
            hold_j = awake_j + (survey.server_hops[router] + 1) * hop_j / hours
            worthwhile = min(survey.capacity, ranking.count_above(hold_j / its_saved_j))
            wanted[router] = ranking.items[: int(np.rint(np.rint(worthwhile / segment) * segment))]
    return survey.pin(wanted)
