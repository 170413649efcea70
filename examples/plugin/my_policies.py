"""One policy of each kind. pyproject.toml gives them their names."""

from collections import OrderedDict
from dataclasses import replace

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from sunward.policy import (
    Eviction,
    Graph,
    Network,
    Paths,
    Placement,
    Reach,
    Routes,
    Serving,
    Situation,
    Strategy,
    Visit,
    default_placement,
)


def least_brown(
    network: Network, graph: Graph, green_ratio: NDArray[np.float64], alpha: float
) -> Paths:
    """Dijkstra, where a green router costs less to enter."""
    weighted = nx.empty_graph(network.size, nx.DiGraph)
    for router in range(network.size):
        for other in graph.around(router).tolist():
            weighted.add_edge(router, other, weight=1 - alpha * green_ratio[other])
    trees = [
        nx.single_source_dijkstra_path(weighted, client) for client in network.clients.tolist()
    ]
    return Paths.of(tree.get(server, ()) for tree in trees for server in network.servers.tolist())


def spare_green(situation: Situation) -> Routes:
    """Like `unused`, but links between fully green routers stay on as spares."""
    network, usable = situation.network, situation.usable
    paths = situation.route(usable)
    spare = usable & (situation.green_ratio[network.links] == 1).all(axis=1)
    return Routes(paths, links_on=paths.links_used(network) | spare, offered=usable)


def sunniest(situation: Situation, reach: Reach, *, hours: int = 1) -> Serving:
    """Share requests by each site's supply over the next `hours`, within the round-trip limit."""
    supply_w = situation.outlook.supply_w[:hours, situation.network.servers].mean(axis=0)
    return Serving(reach.preferred * (supply_w + 1))  # the 1 is for when all are dark


class Edge(Strategy):
    """Only the client's own router keeps a response."""

    def admits(self, visit: Visit, already_cached: bool) -> bool:
        return visit.position == 0


class Fifo(Eviction):
    """The chunk that was stored first leaves first, however often it was served."""

    def __init__(self) -> None:
        self.queue: OrderedDict[int, None] = OrderedDict()

    def use(self, key: int) -> None:
        self.queue.setdefault(key)

    def evict(self) -> int:
        return self.queue.popitem(last=False)[0]

    def ranking(self) -> list[int]:
        return list(self.queue)


def green_caches(situation: Situation, routes: Routes) -> Placement:
    """A cache is powered only while its router is at least half green."""
    usual = default_placement(situation, routes)
    return replace(usual, chunks=usual.chunks * (situation.green_ratio >= 0.5))
