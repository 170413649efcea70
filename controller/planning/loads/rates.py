"""The traffic of every pair, and the load that it puts on links."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.units import SECONDS_PER_HOUR
from controller.planning.plan import Serving
from controller.planning.routing import ROUTING, cheapest
from controller.planning.situation import Metered, Situation
from controller.planning.traits import LinkCosts, traits_of
from controller.scenario.model import Scenario
from controller.world.demand.requests import Forecast
from controller.world.network import Graph, Network
from controller.world.pairs import pairs_of
from controller.world.paths import Paths

ROUNDING = 1 + 1e-9


@dataclass(frozen=True, eq=False)
class Rates:
    """The Mbit/s of each pair in `Pairs.view`.

    `there` goes from source to target, and is by matrix and pair. `back` goes the other way, and is
    by pair.
    """

    there: Floats
    back: Floats

    @classmethod
    def of(
        cls,
        network: Network,
        matrices: Floats | None,
        content: Floats | float = 0,
        uploads: Floats | float = 0,
    ) -> "Rates":
        """The rates of some matrices, of `content` to clients, and of `uploads` to servers."""
        pairs = pairs_of(network)
        there = np.zeros((1 if matrices is None else len(matrices), len(pairs.wanted)))
        back = np.zeros(len(pairs.wanted))
        there[:, pairs.matrix] = 0 if matrices is None else matrices
        there[:, pairs.content] += uploads
        back[pairs.content] = content
        return cls(there, back)

    def loads(self, network: Network, paths: Paths) -> Floats:
        """The Mbit/s that these rates put on the paths, by matrix and arc."""
        arcs = paths.arcs(network)
        size = 2 * len(network.links)
        back = np.bincount(arcs ^ 1, np.repeat(self.back, paths.hops), size)
        each = [np.bincount(arcs, np.repeat(matrix, paths.hops), size) for matrix in self.there]
        return np.asarray(each + back, dtype=np.float64)


def content_mbit_s(
    network: Network, scenario: Scenario, serving: Serving, asked: Forecast
) -> Floats:
    """The rate of content for each client and server.

    It is counted before caching, so that a cold cache cannot overload a link.
    """
    return serving.per_pair(asked, len(network.servers)) * request_mbit_s(scenario)


def request_mbit_s(scenario: Scenario) -> float:
    """The mean rate that one request an hour makes."""
    return scenario.demand.content_bytes * 8 / 1e6 / SECONDS_PER_HOUR


def expected(situation: Situation, serving: Serving) -> Rates:
    """The rates to plan for. Metered traffic includes the content, so the larger one counts."""
    network = situation.network
    asked = situation.forecast(situation.hour)
    content = content_mbit_s(network, situation.scenario, serving, asked)
    metered = situation.metered or Metered(np.zeros(len(content)), np.zeros(len(content)))
    down = np.maximum(content, metered.down_mbit_s)
    return Rates.of(network, situation.matrices, down, metered.up_mbit_s)


def capacity_mbit_s(network: Network, members_on: Ints) -> Floats:
    """The capacity of each arc, which is infinite if the map has no capacities."""
    if network.bundles is None:
        return np.full(2 * len(network.links), np.inf)
    return network.bundles.capacity_mbit_s(members_on)


def utilisation_limit(scenario: Scenario) -> float:
    limit = scenario.sleep.max_utilisation
    return np.inf if limit == "none" else limit


def utilisation_key(scenario: Scenario) -> str:
    """The scenario key to name when a link is overloaded, which is the one that the user set."""
    by_capacity = (
        scenario.network.link_capacity_mbit_s != "none" and utilisation_limit(scenario) == 1
    )
    return "network.link_capacity_mbit_s" if by_capacity else "sleep.max_utilisation"


def link_costs(scenario: Scenario) -> LinkCosts | None:
    """The routing policy's link costs, or None if it takes other paths than the cheapest."""
    return traits_of(ROUTING[scenario.routing.policy]).link_costs


def search_costs(scenario: Scenario) -> LinkCosts:
    """The link costs of the paths that consolidation can count on.

    Consolidation may move a path to a shortest one, unless routing is fixed or a failure leaves it
    no say.
    """
    routing = traits_of(ROUTING[scenario.routing.policy])
    cannot_move = routing.fixed_paths or scenario.sleep.survive_failure
    return routing.link_costs if cannot_move and routing.link_costs else cheapest.hops


def plain_paths(network: Network, costs: LinkCosts, links: Bools | None = None) -> Paths:
    """The cheapest path of every pair, over `links` if they are given, and else over all links."""
    if links is None or links.all():
        return _over_all_links(network, costs)
    return _cheapest(network, costs, network.graph.within(links))


@lru_cache(maxsize=8)
def _over_all_links(network: Network, costs: LinkCosts) -> Paths:
    return _cheapest(network, costs, network.graph)


def _cheapest(network: Network, costs: LinkCosts, graph: Graph) -> Paths:
    pairs = pairs_of(network)
    return cheapest.paths(pairs.view, graph, costs(network)).only(pairs.wanted)
