"""GCT's thresholds on the live network. A router's level is its distance from the servers."""

import numpy as np

from common.arrays import Ints
from controller.design.tiers import cheapest_spans
from controller.planning.placement.inputs import PlacementInputs
from controller.planning.plan import Placement, Routes
from controller.planning.situation import Situation
from controller.planning.traits import declare


@declare(memoryless=True, read_only=True, always_ends=True)
def place(situation: Situation, routes: Routes) -> Placement:
    inputs = PlacementInputs(situation, routes)
    hours, requests, ranking = inputs.window()
    # As in the paper's tree, users hang off the last level.
    levels = inputs.server_hops.copy()
    levels[situation.network.clients] = situation.network.size
    groups = [inputs.caches & (levels == level) for level in np.unique(levels[inputs.caches])]
    tiers = [inputs.tier(members, inputs.chunk_power(), hours) for members in groups]
    wanted: dict[int, Ints] = {}
    first = 0
    # The paper's caches have no size limit. These have, so a level drops out once it has its items.
    while groups:
        spans = cheapest_spans([*tiers, inputs.origin()], requests, ranking)
        span = next((span for span in spans if span.end > first), None)
        if span is None or span.tier == len(tiers):
            break
        end = min(span.end, first + inputs.capacity)
        wanted |= dict.fromkeys(
            np.flatnonzero(groups.pop(span.tier)).tolist(), ranking.items[first:end]
        )
        del tiers[span.tier]
        first = end
    return inputs.pin(wanted)
