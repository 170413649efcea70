"""The sets of links that earlier searches chose. Weather repeats, so one often suits again."""

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.compiled import compiled
from controller.planning.situation import Situation
from controller.planning.sleep.consolidate.inputs import Costs
from controller.planning.sleep.consolidate.moves import awake_cost

# A policy that wraps this one shares its memory, so the key says whose it is.
_KEY = "consolidate.shortlist"


def recalled(situation: Situation) -> Bools | None:
    """The shortlist by set and link, or None if there is none."""
    packed = situation.memory.get(_KEY)
    if packed is None or not situation.scenario.sleep.shortlist:
        return None
    return np.unpackbits(packed, axis=1, count=len(situation.network.links)).view(np.bool_)


def remember(situation: Situation, chosen: Bools) -> None:
    """Put the `chosen` set first. In a full shortlist, the one unused for longest makes room."""
    earlier, most = situation.memory.pop(_KEY, None), situation.scenario.sleep.shortlist
    if not most:
        return
    packed = np.packbits(chosen)[np.newaxis]
    if earlier is not None:
        others = earlier[(earlier != packed).any(axis=1)]
        packed = np.concatenate((packed, others[: most - 1]))
    situation.memory[_KEY] = packed


@compiled
def set_costs(links: Ints, sets: Bools, allowed: Bools, costs: Costs) -> Floats:
    """Each set's cost as the search counts it, or infinity if it has a link that is not allowed."""
    found = np.zeros(len(sets))
    cards_w = np.empty(len(costs.pinned))
    awake = np.empty(len(costs.pinned), dtype=np.bool_)
    for row in range(len(sets)):
        for router in range(len(awake)):
            awake[router] = costs.pinned[router]
            cards_w[router] = 0
        for link in range(len(links)):
            if sets[row, link]:
                found[row] += 0 if allowed[link] else np.inf
                for end in range(2):
                    awake[links[link, end]] = True
                    cards_w[links[link, end]] += costs.card_w[link, end]
        for router in range(len(awake)):
            if awake[router]:
                found[row] += awake_cost(costs, router, cards_w[router])
    return found
