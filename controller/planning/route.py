"""One client's path to one server under a plan, explained."""

from dataclasses import dataclass

import numpy as np

from controller.planning.plan import Plan, Situation
from controller.planning.policies import traits
from controller.planning.routing.explain import Hop, explain
from controller.scenario.model import Scenario
from controller.world.network import Network
from weather.year import moment_of


@dataclass(frozen=True)
class Route:
    """`path` has router names from client to server, and is empty if they are cut apart."""

    client: str
    server: str
    hour: int
    time: str
    alpha: float
    path: list[str]
    shortest_hops: int
    hops: list[Hop]
    round_trip_ms: float | None = None


def describe_route(
    network: Network, scenario: Scenario, plan: Plan, client: str, server: str
) -> Route:
    pair = network.find(client, "client") * len(network.servers) + network.find(server, "server")
    path = plan.paths[pair]
    alpha = scenario.routing.alpha if traits(scenario, "routing.policy").uses_alpha else 0.0
    graph = network.graph.within(plan.routes.offered)
    return Route(
        client,
        server,
        plan.hour,
        moment_of(scenario.hour_of_year(plan.hour)),
        alpha,
        network.named(path),
        int(network.shortest_hops[pair]),
        explain(network, graph, path, plan.green_ratio, alpha),
        float(plan.paths.round_trip_ms(network)[pair]) if path else None,
    )


def round_trips_ms(situation: Situation, plan: Plan) -> tuple[float, float]:
    """The mean over the requests that are expected, and the longest that any of them makes."""
    network, trips_ms = situation.network, plan.paths.round_trip_ms(situation.network)
    requests = plan.serving.per_pair(situation.forecast(plan.hour), len(network.servers))
    if outside := situation.outlook.outside:
        requests = requests + outside.spread(outside.requests, plan.serving.shares).ravel()
    used = (requests > 0) & plan.paths.joined
    if not used.any():
        return 0.0, 0.0
    return float(np.average(trips_ms[used], weights=requests[used])), float(trips_ms[used].max())
