"""The sets of links that earlier searches chose. Weather repeats, so one often suits again."""

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.compiled import compiled
from controller.planning.sleep.consolidate.inputs import Costs
from controller.planning.sleep.consolidate.moves import awake_cost


def with_latest(shortlist: Bools | None, chosen: Bools, most: int) -> Bools:
    """The shortlist with the `chosen` set first, by set and link.

    If it is full, the set that went unused for longest makes room.
    """
    if shortlist is None:
        return chosen[np.newaxis].copy()
    others = shortlist[(shortlist != chosen).any(axis=1)]
    return np.concatenate((chosen[np.newaxis], others[: most - 1]))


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
