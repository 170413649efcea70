"""Somewhere to draw the routers of a map that has no coordinates."""

import networkx as nx

from controller.world.network import Network
from weather.places import Place

_SPAN_DEGREES = 10
_MOST_FOR_DISTANCES = 400  # with more routers, a layout by hop distances takes too long


def lay_out(network: Network) -> tuple[Place, ...]:
    graph = nx.empty_graph(network.size)
    graph.add_edges_from(network.links.tolist())
    if network.size <= _MOST_FOR_DISTANCES:
        points = nx.kamada_kawai_layout(graph, scale=_SPAN_DEGREES)
    else:
        points = nx.spectral_layout(graph, scale=_SPAN_DEGREES)
    return tuple(Place(*map(float, points[router])) for router in range(network.size))
