"""One client's path to one server under a plan, explained, and the round trips of a whole plan."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from common.arrays import Floats
from controller.planning.plan import Plan
from controller.planning.policies import traits
from controller.planning.routing.repgbr import gradient, hop_term
from controller.planning.situation import Situation
from controller.scenario.model import Scenario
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


@dataclass(frozen=True)
class Route:
    """`path` has router names from client to server, and is empty if they are cut apart.

    With no map it has the two sites, and there are no `hops` to explain.
    """

    client: str
    server: str
    hour: int
    time: str
    alpha: float
    path: list[str]
    shortest_hops: int
    hops: list[Hop]
    round_trip_ms: float | None = None
    minute: int = 0


def describe_route(
    network: Network, scenario: Scenario, plan: Plan, client: str, server: str
) -> Route:
    pair = network.find(client, "client") * len(network.servers) + network.find(server, "server")
    path = plan.paths[pair]
    uses_alpha = network.has_map and traits(scenario, "routing.policy").uses_alpha
    alpha = scenario.routing.alpha if uses_alpha else 0.0
    graph = network.graph.within(plan.routes.offered)
    hops = _explain_hops(network, graph, path, plan.green_ratio, alpha) if network.has_map else []
    return Route(
        client,
        server,
        plan.hour,
        scenario.calendar.label(plan.hour, plan.span.start),
        alpha,
        network.named(path),
        int(network.shortest_hops[pair]),
        hops,
        float(plan.paths.round_trip_ms(network)[pair]) if path else None,
        plan.span.start,
    )


def _explain_hops(
    network: Network, graph: Graph, path: Sequence[int], green_ratio: Floats, alpha: float
) -> list[Hop]:
    """Why a path goes where it does: the gradient of every neighbour, at each hop."""
    if not path:
        return []
    distances = graph.hops_from(network.servers[network.servers == path[-1]])[0]
    explained = []
    for router, following in pairwise(path):
        around = graph.around(router)
        nearest, furthest = int(distances[around].min()), int(distances[around].max())
        choices = []
        for other in around:
            green = float(green_ratio[other])
            hops = int(distances[other])
            term = hop_term(hops, nearest, furthest)
            slope = gradient(green, term, float(alpha))
            choices.append(Choice(network.names[other], green, hops, term, slope))
        choices.sort(key=lambda choice: -choice.gradient)
        explained.append(Hop(network.names[router], network.names[following], choices))
    return explained


def round_trips_ms(situation: Situation, plan: Plan) -> tuple[float, float]:
    """The mean round trip of the requests that are expected, and the longest of them."""
    network = situation.network
    trips_ms = plan.paths.round_trip_ms(network)
    requests = plan.serving.per_pair(situation.forecast(plan.hour), len(network.servers))
    if outside := situation.outlook.outside:
        requests = requests + outside.spread(outside.requests, plan.serving.shares).ravel()
    used = (requests > 0) & plan.paths.joined
    if not used.any():
        return 0.0, 0.0
    return float(np.average(trips_ms[used], weights=requests[used])), float(trips_ms[used].max())
