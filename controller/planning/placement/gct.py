"""GCT's thresholds on the live network. A router's level is its distance from the servers."""

import numpy as np

from common.arrays import Ints
from controller.design.tiers import cheapest_spans
from controller.planning.placement.survey import Survey
from controller.planning.plan import Placement, Routes, Situation
from controller.planning.traits import declare


@declare(read_only=True, always_ends=True)
def place(situation: Situation, routes: Routes) -> Placement:
    survey = Survey(situation, routes)
    hours, requests, ranking = survey.window()
    # As in the paper's tree, users hang off the last level.
    levels = survey.server_hops.copy()
    levels[situation.network.clients] = situation.network.size
    groups = [survey.caches & (levels == level) for level in np.unique(levels[survey.caches])]
    tiers = [survey.tier(members, survey.chunk_power(), hours) for members in groups]
    wanted: dict[int, Ints] = {}
    first = 0
    # The paper's caches have no limit. Ours do, so each level that is settled leaves the contest.
    while groups:
        spans = cheapest_spans([*tiers, survey.origin()], requests, ranking)
        span = next((span for span in spans if span.end > first), None)
        if span is None or span.tier == len(tiers):
            break
        end = min(span.end, first + survey.capacity)
        wanted |= dict.fromkeys(
            np.flatnonzero(groups.pop(span.tier)).tolist(), ranking.items[first:end]
        )
        del tiers[span.tier]
        first = end
    return survey.pin(wanted)
