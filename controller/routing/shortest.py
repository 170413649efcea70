"""The baseline: fewest hops, whatever the weather."""

from common.arrays import Floats
from controller.network import Graph, Network
from controller.paths import Paths
from controller.routing import repgbr


def route(network: Network, graph: Graph, green_ratio: Floats, alpha: float) -> Paths:
    # With no weight on green power, the gradient always points one hop nearer.
    return repgbr.route(network, graph, green_ratio, alpha=0.0)
