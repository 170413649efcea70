"""The baseline: fewest hops, whatever the weather."""

from common.arrays import Floats
from controller.planning.routing import cheapest, repgbr
from controller.planning.traits import declare
from controller.world.network import Graph, Network
from controller.world.paths import Paths


@declare(link_costs=cheapest.hops, uses_alpha=False, read_only=True, always_ends=True)
def route(network: Network, graph: Graph, green_ratio: Floats, alpha: float) -> Paths:
    # With no weight on green power, the gradient always points one hop nearer.
    return repgbr.route(network, graph, green_ratio, alpha=0.0)
