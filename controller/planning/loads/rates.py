"""The traffic of every pair, and the load that it puts on links."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.units import SECONDS_PER_HOUR
from controller.planning.plan import Metered, Serving, Situation
from controller.planning.routing import ROUTING, cheapest
from controller.planning.traits import LinkCosts, traits_of
from controller.scenario.model import Scenario
from controller.world.demand.requests import Forecast
from controller.world.network import Graph, Network
from controller.world.pairs import pairs_of
from controller.world.paths import Paths

ROUNDING = 1 + 1e-9


@dataclass(frozen=True, eq=False)
class Rates:
    """Mbit/s for the pairs of a view: `there` by matrix and pair, and `back` the same way."""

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
        """`content` goes from servers to their clients, and `uploads` the other way."""
        pairs = pairs_of(network)
        there = np.zeros((1 if matrices is None else len(matrices), len(pairs.wanted)))
        back = np.zeros(len(pairs.wanted))
        there[:, pairs.matrix] = 0 if matrices is None else matrices
        there[:, pairs.content] += uploads
        back[pairs.content] = content
        return cls(there, back)

    def loads(self, network: Network, paths: Paths) -> Floats:
        """By matrix and arc."""
        arcs, size = paths.arcs(network), 2 * len(network.links)
        back = np.bincount(arcs ^ 1, np.repeat(self.back, paths.hops), size)
        each = [np.bincount(arcs, np.repeat(matrix, paths.hops), size) for matrix in self.there]
        return np.asarray(each + back, dtype=np.float64)


def content_mbit_s(
    network: Network, scenario: Scenario, serving: Serving, asked: Forecast
) -> Floats:
    """By client and server. Before caching, so that a cold cache cannot overload a link."""
    return serving.per_pair(asked, len(network.servers)) * request_mbit_s(scenario)


def request_mbit_s(scenario: Scenario) -> float:
    """Of one request in an hour."""
    return scenario.demand.content_bytes * 8 / 1e6 / SECONDS_PER_HOUR


def expected(situation: Situation, serving: Serving) -> Rates:
    """What is metered includes the content, so the larger of the two counts."""
    network, asked = situation.network, situation.forecast(situation.hour)
    content = content_mbit_s(network, situation.scenario, serving, asked)
    metered = situation.metered or Metered(*np.zeros((2, len(content))))
    down = np.maximum(content, metered.down_mbit_s)
    return Rates.of(network, situation.matrices, down, metered.up_mbit_s)


def capacity_mbit_s(network: Network, members_on: Ints) -> Floats:
    """By arc. Infinite if the map has no capacities."""
    if network.bundles is None:
        return np.full(2 * len(network.links), np.inf)
    return network.bundles.capacity_mbit_s(members_on)


def utilisation_limit(scenario: Scenario) -> float:
    limit = scenario.sleep.max_utilisation
    return np.inf if limit == "none" else limit


def utilisation_key(scenario: Scenario) -> str:
    """The key that the user set."""
    by_capacity = (
        scenario.network.link_capacity_mbit_s != "none" and utilisation_limit(scenario) == 1
    )
    return "network.link_capacity_mbit_s" if by_capacity else "sleep.max_utilisation"


def link_costs(scenario: Scenario) -> LinkCosts | None:
    """None if the routing policy takes other paths than the cheapest."""
    return traits_of(ROUTING[scenario.routing.policy]).link_costs


def search_costs(scenario: Scenario) -> LinkCosts:
    """Those of the paths that consolidation can count on.

    It may move a path to a shortest one, unless routing is fixed or a failure leaves it no say.
    """
    routing = traits_of(ROUTING[scenario.routing.policy])
    bound = routing.fixed_paths or scenario.sleep.survive_failure
    return routing.link_costs if bound and routing.link_costs else cheapest.hops


def plain_paths(network: Network, costs: LinkCosts, links: Bools | None = None) -> Paths:
    """The cheapest for all pairs, over those links or else over all."""
    if links is None or links.all():
        return _over_all_links(network, costs)
    return _cheapest(network, costs, network.graph.within(links))


@lru_cache(maxsize=8)
def _over_all_links(network: Network, costs: LinkCosts) -> Paths:
    return _cheapest(network, costs, network.graph)


def _cheapest(network: Network, costs: LinkCosts, graph: Graph) -> Paths:
    pairs = pairs_of(network)
    return cheapest.paths(pairs.view, graph, costs(network)).only(pairs.wanted)
