"""The paths of least delay, whatever the weather. Of equally fast paths, fewest hops win."""

import numpy as np

from common.arrays import Floats, Ints
from controller.planning.routing import cheapest
from controller.planning.traits import declare
from controller.world.network import Graph, Network
from controller.world.paths import Paths


def delays(network: Network) -> Ints:
    """Each arc's cost: its delay in nanoseconds, scaled up so that 1 for each hop breaks ties."""
    return np.repeat(np.rint(network.link_delay_ms * 1e6).astype(np.int64) * network.size + 1, 2)


@declare(link_costs=delays, uses_alpha=False, read_only=True, always_ends=True)
def route(network: Network, graph: Graph, green_ratio: Floats, alpha: float) -> Paths:
    return within(network, graph)


def within(network: Network, graph: Graph) -> Paths:
    return cheapest.paths(network, graph, delays(network))
