"""Least delay, whatever the weather. Of equally fast paths, the one of fewest hops."""

import heapq

import numpy as np

from common.arrays import Floats, Ints
from common.compiled import compiled
from controller.world.network import Graph, Network
from controller.world.paths import Paths

_FAR = 2**62


def route(network: Network, graph: Graph, green_ratio: Floats, alpha: float) -> Paths:
    return within(network, graph)


def within(network: Network, graph: Graph) -> Paths:
    # Whole numbers make ties exact: nanoseconds, with room below them to count hops.
    costs = np.rint(network.link_delay_ms * 1e6).astype(np.int64) * network.size + 1
    arcs = graph.starts, graph.neighbours, costs[graph.links]
    return Paths(*_cheapest_paths(*arcs, network.clients, network.servers))


@compiled
def _cheapest_paths(
    starts: Ints, neighbours: Ints, costs: Ints, clients: Ints, servers: Ints
) -> tuple[Ints, Ints]:
    following = np.empty((len(servers), len(starts) - 1), dtype=np.int64)
    for row, server in enumerate(servers):
        following[row] = _next_hops(starts, neighbours, costs, server)
    path_starts, routers = [0], [clients[0]][:0]
    for client in clients:
        for row, server in enumerate(servers):
            if following[row, client] >= 0:
                routers.append(client)
                while routers[-1] != server:
                    routers.append(following[row, routers[-1]])
            path_starts.append(len(routers))
    return np.array(path_starts), np.array(routers)


@compiled
def _next_hops(starts: Ints, neighbours: Ints, costs: Ints, root: int) -> Ints:
    """Dijkstra's algorithm. Of equal next hops the lowest wins, and -1 means no path."""
    least, following = np.full(len(starts) - 1, _FAR), np.full(len(starts) - 1, -1)
    least[root], following[root] = 0, root
    queue = [(least[root], root)]
    while queue:
        cost, router = heapq.heappop(queue)
        for arc in range(starts[router], starts[router + 1] if cost == least[router] else 0):
            other, further = neighbours[arc], cost + costs[arc]
            if further < least[other]:
                least[other], following[other] = further, router
                heapq.heappush(queue, (further, other))
            elif further == least[other]:
                following[other] = min(following[other], router)
    return following
