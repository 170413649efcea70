"""Why a path goes where it does: the gradients at each hop."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from common.arrays import Floats
from controller.planning.routing.repgbr import gradient, hop_term
from controller.world.network import Graph, Network


@dataclass(frozen=True)
class Choice:
    neighbour: str
    green_ratio: float
    hops_to_server: int
    hop_term: float
    gradient: float


@dataclass(frozen=True)
class Hop:
    """`choices` are the router's neighbours, the steepest first."""

    router: str
    next: str
    choices: list[Choice]


def explain(
    network: Network, graph: Graph, path: Sequence[int], green_ratio: Floats, alpha: float
) -> list[Hop]:
    if not path:
        return []
    distances = graph.hops_from(network.servers[network.servers == path[-1]])[0]
    explained = []
    for router, following in pairwise(path):
        around = graph.around(router)
        nearest, furthest = int(distances[around].min()), int(distances[around].max())
        choices = []
        for other in around:
            green, hops = float(green_ratio[other]), int(distances[other])
            term = hop_term(hops, nearest, furthest)
            slope = gradient(green, term, float(alpha))
            choices.append(Choice(network.names[other], green, hops, term, slope))
        choices.sort(key=lambda choice: -choice.gradient)
        explained.append(Hop(network.names[router], network.names[following], choices))
    return explained
