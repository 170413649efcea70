"""rePGBR: Algorithm 1 of Mineraud et al., with equations 8 and 9."""

import numpy as np

from common.arrays import Floats, Ints
from common.compiled import compiled, lean, unsigned
from controller.planning.traits import declare
from controller.world.network import UNREACHABLE, Graph, Network
from controller.world.paths import Paths


@declare(read_only=True, always_ends=True)
def route(network: Network, graph: Graph, green_ratio: Floats, alpha: float) -> Paths:
    hops = network.server_hops if graph is network.graph else graph.hops_from(network.servers)
    clients, servers = network.clients, network.servers
    starts, routers = discover_all(
        graph.starts, graph.neighbours, hops, clients, servers, green_ratio, float(alpha)
    )
    by_server = Paths(starts, routers)
    pairs = np.arange(len(servers) * len(clients)).reshape(len(servers), len(clients))
    return by_server.picked(pairs.T.ravel())


@compiled
def hop_term(hops: int, nearest: int, furthest: int) -> float:
    """How near a neighbour is to the server, from 0 for the furthest to 1 (equation 9)."""
    return 1.0 if furthest == nearest else (furthest - hops) / (furthest - nearest)


@compiled
def gradient(green_ratio: float, hop_term: float, alpha: float) -> float:
    """How strongly a neighbour attracts a path, by its green power and nearness (equation 8)."""
    return alpha * green_ratio + (1 - alpha) * hop_term


@compiled
def discover_all(
    starts: Ints,
    neighbours: Ints,
    hops: Ints,
    clients: Ints,
    servers: Ints,
    green_ratio: Floats,
    alpha: float,
) -> tuple[Ints, Ints]:
    """The `starts` and `routers` of every pair's path, found by the paper's route discovery.

    The paths come server by server, since gradients depend on the server alone.
    """
    size = len(starts) - 1
    reverse = _reverse_arcs(starts, neighbours)
    gradients = np.empty(len(neighbours))
    steepest = np.empty(size, dtype=np.int64)
    # This holds when each arc was last crossed.
    crossed = np.zeros(len(neighbours), dtype=np.int64)
    last_choice = np.empty(size, dtype=np.int64)
    path_starts = np.zeros(len(clients) * len(servers) + 1, dtype=np.int64)
    routers = np.empty(8 * len(path_starts) + size, dtype=np.int64)
    clock = used = pair = 0
    for row, server in enumerate(servers):
        away = hops[row]
        steepest[:] = -1  # A router's entry stays -1 until a discovery first needs its gradients.
        for client in clients:
            if away[client] != UNREACHABLE:
                # The paper's incoming and outgoing lists are the arcs crossed since `began`.
                began = clock
                router = client
                while router != server:
                    first, end = starts[router], starts[router + 1]
                    if steepest[router] < 0:
                        steepest[router] = _rate_arcs(
                            first, end, neighbours, away, green_ratio, alpha, gradients
                        )
                    chosen = steepest[router]
                    if crossed[chosen] > began or crossed[reverse[chosen]] > began:
                        chosen = _other_arc(first, end, gradients, crossed, reverse, began)
                    clock += 1
                    crossed[chosen] = clock
                    last_choice[router] = neighbours[chosen]
                    router = neighbours[chosen]
                if used + size > len(routers):
                    routers = np.concatenate((routers, np.empty_like(routers)))
                used = _follow_last_choices(last_choice, client, server, routers, used)
            pair += 1
            path_starts[pair] = used
    return path_starts, routers[:used]


@lean
def _other_arc(
    first: int, end: int, gradients: Floats, crossed: Ints, reverse: Ints, began: int
) -> int:
    """The steepest arc whose link this discovery has not crossed, or else the latest way back."""
    best, steepest = -1, -1.0
    way_back, latest = -1, began
    for arc in range(first, end):
        if crossed[arc] > began:
            continue
        if crossed[reverse[arc]] > latest:
            way_back, latest = arc, crossed[reverse[arc]]
        elif crossed[reverse[arc]] <= began and gradients[arc] > steepest:
            best, steepest = arc, gradients[arc]
    return best if best >= 0 else way_back


@lean
def _follow_last_choices(last_choice: Ints, router: int, server: int, out: Ints, used: int) -> int:
    """Write a discovery's path into `out` after `used` entries, and return the new count.

    A router's last choice leads to a router that was left later still, so dead ends and loops fall
    away.
    """
    out[used] = router
    while router != server:
        router = last_choice[unsigned(router)]
        used += 1
        out[unsigned(used)] = router
    return used + 1


@lean
def _rate_arcs(
    first: int,
    end: int,
    neighbours: Ints,
    hops: Ints,
    green_ratio: Floats,
    alpha: float,
    gradients: Floats,
) -> int:
    """Fill in the gradients of a router's arcs, and return the steepest. The first wins a tie."""
    nearest, furthest = UNREACHABLE, 0
    best, steepest = -1, -1.0
    for arc in range(first, end):
        neighbour = unsigned(neighbours[unsigned(arc)])
        nearest = min(nearest, hops[neighbour])
        furthest = max(furthest, hops[neighbour])
    for arc in range(first, end):
        neighbour = unsigned(neighbours[unsigned(arc)])
        term = hop_term(hops[neighbour], nearest, furthest)
        gradients[unsigned(arc)] = slope = gradient(green_ratio[neighbour], term, alpha)
        if slope > steepest:
            best, steepest = arc, slope
    return best


@compiled
def _reverse_arcs(starts: Ints, neighbours: Ints) -> Ints:
    """For each entry of the adjacency lists, the entry that goes the other way."""
    # Lists are sorted, so arcs into a router come up in the order of that router's own list.
    following = starts[:-1].copy()
    reverse = np.empty_like(neighbours)
    for arc in range(len(neighbours)):
        reverse[arc] = following[neighbours[arc]]
        following[neighbours[arc]] += 1
    return reverse
