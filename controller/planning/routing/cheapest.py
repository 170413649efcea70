"""Least-cost paths, by Dijkstra's algorithm. Of equal next hops, the lowest wins."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from common.arrays import Bools, Ints
from common.compiled import compiled, lean
from controller.world.network import Graph, Network
from controller.world.paths import Paths

FAR = 2**62


class Costed(NamedTuple):
    """A Graph with each entry's arc, and each arc's cost. Costs are whole, so ties are exact."""

    starts: Ints
    neighbours: Ints
    arcs: Ints
    costs: Ints


class Trees(NamedTuple):
    """A tree of cheapest paths to each target. The first three arrays are by target and router.

    `cost` is the cost to reach the target, or FAR. `toward` is the next router and `via` the next
    arc, or -1 if there is none. `order` has the routers that the latest search settled, nearest
    first, and `heap` is room for its queue.
    """

    cost: Ints
    toward: Ints
    via: Ints
    order: Ints
    heap: Ints


def hops(network: Network) -> Ints:
    """The link costs under which the cheapest path is the shortest."""
    return np.ones(2 * len(network.links), dtype=np.int64)


def costed(graph: Graph, costs: Ints) -> Costed:
    tails = np.repeat(np.arange(len(graph.starts) - 1), np.diff(graph.starts))
    return Costed(
        graph.starts, graph.neighbours, 2 * graph.links + (tails > graph.neighbours), costs
    )


def new_trees(network: Network) -> Trees:
    cost, toward, via = np.empty((3, len(network.servers), network.size), dtype=np.int64)
    heap = np.empty((2 * len(network.links) + 1, 2), dtype=np.int64)
    return Trees(cost, toward, via, np.empty(network.size, dtype=np.int64), heap)


def paths(network: Network, graph: Graph, costs: Ints) -> Paths:
    if graph is not network.graph:
        return _search(network, graph, costs)
    known = _over_all_links(network, np.asarray(costs, dtype=np.int64).tobytes())
    # The caller gets its own arrays, since a plug-in may write into them.
    return Paths(known.starts.copy(), known.routers.copy())


# In most hours no link has failed, so the paths are those of the hour before.
@lru_cache(maxsize=2)
def _over_all_links(network: Network, costs: bytes) -> Paths:
    return _search(network, network.graph, np.frombuffer(costs, dtype=np.int64).copy())


def _search(network: Network, graph: Graph, costs: Ints) -> Paths:
    everything = np.ones(len(network.links), dtype=bool)
    starts, routers = _paths(
        costed(graph, costs), everything, new_trees(network), network.clients, network.servers
    )
    return Paths(starts, routers)


@compiled
def _paths(
    graph: Costed, on: Bools, trees: Trees, clients: Ints, servers: Ints
) -> tuple[Ints, Ints]:
    for row, server in enumerate(servers):
        grow(graph, on, trees, row, server)
    path_starts = [0]
    routers = [clients[0]][:0]  # The slice makes an empty list whose type numba can tell.
    for client in clients:
        for row, server in enumerate(servers):
            if trees.cost[row, client] != FAR:
                routers.append(client)
                while routers[-1] != server:
                    routers.append(trees.toward[row, routers[-1]])
            path_starts.append(len(routers))
    return np.array(path_starts), np.array(routers)


@lean
def grow(graph: Costed, on: Bools, trees: Trees, row: int, target: int) -> int:
    """Fill one `row` of the trees with the paths to a target. Returns how many routers reach it."""
    for router in range(len(trees.order)):
        trees.cost[row, router], trees.toward[row, router], trees.via[row, router] = FAR, -1, -1
    trees.cost[row, target] = 0
    return settle(graph, on, trees, row, push(trees.heap, 0, 0, target))


@lean
def settle(graph: Costed, on: Bools, trees: Trees, row: int, queued: int) -> int:
    """Run Dijkstra's algorithm from the routers on the heap. Returns how many were settled."""
    settled = 0
    while queued:
        cost, router = trees.heap[0, 0], trees.heap[0, 1]
        queued = _pop(trees.heap, queued)
        if cost == trees.cost[row, router]:
            trees.order[settled] = router
            settled += 1
            for entry in range(graph.starts[router], graph.starts[router + 1]):
                other, arc = graph.neighbours[entry], graph.arcs[entry] ^ 1
                if on[arc >> 1] and offer(trees, row, other, router, arc, cost + graph.costs[arc]):
                    queued = push(trees.heap, queued, trees.cost[row, other], other)
    return settled


@lean
def offer(trees: Trees, row: int, router: int, toward: int, arc: int, cost: int) -> bool:
    """Give a router this next hop if it is better. Returns whether its path became cheaper."""
    cheaper = cost < trees.cost[row, router]
    if cheaper or (cost == trees.cost[row, router] and toward < trees.toward[row, router]):
        trees.cost[row, router], trees.toward[row, router] = cost, toward
        trees.via[row, router] = arc
    return bool(cheaper)


# heapq would make a list for every tree, and a search grows millions of them.
@lean
def push(heap: Ints, queued: int, cost: int, router: int) -> int:
    """Add a router to a heap of `queued` entries. Returns the heap's new length."""
    at = queued
    while at and heap[(at - 1) >> 1, 0] > cost:
        above = (at - 1) >> 1
        heap[at, 0], heap[at, 1] = heap[above, 0], heap[above, 1]
        at = above
    heap[at, 0], heap[at, 1] = cost, router
    return queued + 1


@lean
def _pop(heap: Ints, queued: int) -> int:
    """Remove the heap's cheapest entry. Returns the heap's new length."""
    last = queued - 1
    at, below = 0, 1
    while below < last:
        # Take the cheaper of the two children.
        below += below + 1 < last and heap[below + 1, 0] < heap[below, 0]
        if heap[below, 0] >= heap[last, 0]:
            break
        heap[at, 0], heap[at, 1] = heap[below, 0], heap[below, 1]
        at, below = below, 2 * below + 1
    heap[at, 0], heap[at, 1] = heap[last, 0], heap[last, 1]
    return last
