"""Disjoint paths, and links with no way around them, from one depth-first search (Tarjan)."""

import numpy as np

from common.arrays import Bools, Ints
from common.compiled import compiled

SINGLE, LINK_DISJOINT, ROUTER_DISJOINT = range(3)


@compiled
def disjoint_levels(
    starts: Ints, neighbours: Ints, links: Ints, on: Bools, clients: Ints, servers: Ints
) -> Ints:
    """The redundancy of each client and server over the links that are `on`.

    It is ROUTER_DISJOINT if two paths share no router between the ends, LINK_DISJOINT if two share
    no link, and otherwise SINGLE.
    """
    order, parent, entered, low = _depth_first(starts, neighbours, links, on)
    # No one link's loss parts an island, and no one router's loss parts a block. Each is named for
    # the router at which it begins. A block also holds that router's parent.
    island, block = np.arange(len(parent)), np.arange(len(parent))
    for router in order:
        above = parent[router]
        if above >= 0 and low[router] <= entered[above]:
            island[router] = island[above]
        if above >= 0 and low[router] < entered[above]:
            block[router] = block[above]
    levels = np.full((len(clients), len(servers)), SINGLE)
    for row, a in enumerate(clients):
        for column, b in enumerate(servers):
            if island[a] == island[b]:
                together = block[a] == block[b] or parent[block[a]] == b or parent[block[b]] == a
                levels[row, column] = ROUTER_DISJOINT if together else LINK_DISJOINT
    return levels.ravel()


@compiled
def bridges(starts: Ints, neighbours: Ints, links: Ints, on: Bools) -> Bools:
    """Mark each link that is `on` and whose loss would split the network in two."""
    _, parent, entered, low = _depth_first(starts, neighbours, links, on)
    found = np.zeros(len(on), dtype=np.bool_)
    for router in range(len(parent)):
        if parent[router] >= 0 and low[router] > entered[parent[router]]:
            for entry in range(starts[router], starts[router + 1]):
                found[links[entry]] |= neighbours[entry] == parent[router]
    return found


@compiled
def _depth_first(
    starts: Ints, neighbours: Ints, links: Ints, on: Bools
) -> tuple[Ints, Ints, Ints, Ints]:
    """The routers in the order visited, and each router's parent, entry time and low point.

    The low point is the earliest entry time that the router's subtree reaches by one link back.
    """
    size = len(starts) - 1
    order, low = np.empty(size, dtype=np.int64), np.empty(size, dtype=np.int64)
    parent, entered = np.full(size, -1), np.full(size, -1)
    following = starts[:-1].copy()  # This holds each router's next arc to try.
    seen = 0
    for root in range(size):
        router = root if entered[root] < 0 else -1
        while router >= 0:
            if entered[router] < 0:
                order[seen], entered[router], low[router] = router, seen, seen
                seen += 1
            arc = following[router]
            if arc == starts[router + 1]:
                if parent[router] >= 0:
                    low[parent[router]] = min(low[parent[router]], low[router])
                router = parent[router]
                continue
            following[router] += 1
            other = neighbours[arc]
            if on[links[arc]] and entered[other] < 0:
                parent[other] = router
                router = other
            elif on[links[arc]] and other != parent[router]:
                low[router] = min(low[router], entered[other])
    return order, parent, entered, low
