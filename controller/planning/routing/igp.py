"""The paths of least weight, as OSPF or IS-IS would route with no load sharing."""

from collections.abc import Iterator

import numpy as np

from common.arrays import Floats, Ints
from controller.planning.routing import cheapest
from controller.planning.traits import declare
from controller.scenario.model import Scenario
from controller.world.network import Graph, Network
from controller.world.paths import Paths


def weights(network: Network) -> Ints:
    """Each arc's cost: its weight to five decimals, or 1 if the map has no weights."""
    if network.weights is None:
        return cheapest.hops(network)
    return np.rint(network.weights * 1e5).astype(np.int64)


def _notes(scenario: Scenario, network: Network) -> Iterator[str]:
    if network.weights is None:
        yield "The map has no weights, so `igp` takes the fewest hops."


@declare(
    link_costs=weights,
    fixed_paths=True,
    uses_alpha=False,
    notes=_notes,
    read_only=True,
    always_ends=True,
)
def route(network: Network, graph: Graph, green_ratio: Floats, alpha: float) -> Paths:
    return cheapest.paths(network, graph, weights(network))
