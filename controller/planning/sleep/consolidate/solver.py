"""An epoch's costs and limits together, and the search over them."""

import numpy as np

from common.arrays import Bools, Ints
from controller.planning.loads.rates import capacity_mbit_s, expected, utilisation_limit
from controller.planning.situation import Situation
from controller.planning.sleep.consolidate.feasibility import traffic_cost
from controller.planning.sleep.consolidate.hop_limits import Adjacency, keeps_disjoint_paths
from controller.planning.sleep.consolidate.inputs import costs_of, limits_of, usual_card_w
from controller.planning.sleep.consolidate.load_limits import load_limits_of
from controller.planning.sleep.consolidate.moves import new_draft
from controller.planning.sleep.consolidate.search import anneal, hops_of, prune, unit_w_of
from controller.planning.sleep.consolidate.shortlist import recalled, set_costs
from controller.world.network import UNREACHABLE, Graph
from controller.world.pairs import pairs_of
from controller.world.paths import Paths

# With more moves than this, a search on a small map only meets the same plans again.
_MOVES_PER_TWO_LINKS = 50


class Solver:
    """Finds the set of links that costs least within one epoch's limits.

    Until this hour's shares are decided, content is taken to go by the last hour's.
    """

    def __init__(self, situation: Situation, held_awake: Bools) -> None:
        self.situation, self.network = situation, situation.network
        previous = situation.previous
        self.serving = situation.serving
        if previous and self.serving.shares is None:
            self.serving = previous.serving
        self.costs = costs_of(situation, held_awake)
        self.limits = limits_of(situation)
        self._rates = expected(situation, self.serving)
        self.loads = load_limits_of(situation, self._rates, self.costs, self.limits)
        self._must_stay_on = situation.metered.kept if situation.metered else None
        self.shortlist = recalled(situation)

    def feasible(self, links: Bools) -> bool:
        graph = _adjacency(self.network.graph)
        draft = new_draft(self.network.links, links, self.costs)
        return (
            hops_of(draft, self.limits) != UNREACHABLE
            and keeps_disjoint_paths(graph, draft.on, self.limits)
            and traffic_cost(self.loads, graph, draft.on) < np.inf
        )

    def search(self, allowed: Bools) -> Bools:
        """The cheapest feasible set of the `allowed` links that pruning and annealing find."""
        network, previous = self.network, self.situation.previous
        graph = _adjacency(network.graph.within(allowed))
        has_host = pairs_of(network).view.has_host
        # Traffic always changes a little. Links are not shuffled for less than a card draws.
        least_gain_w = usual_card_w(self.costs.card_w) if previous and self.loads else 0.0
        start = self._from_shortlist(allowed, least_gain_w)
        if start is None:
            was_on = previous.links_on & allowed if previous else allowed
            start = was_on if self.feasible(was_on) else allowed
            start = prune(
                network.links,
                graph,
                has_host,
                start,
                self.costs,
                self.limits,
                self.loads,
                self._order(was_on),
            )
        # A short search that goes on from an earlier one must not try the same moves again.
        seed = 0 if self.shortlist is None else self.situation.hour % 2**32
        return anneal(
            network.links,
            graph,
            has_host,
            start,
            self.costs,
            self.limits,
            self.loads,
            moves=self._moves(),
            unit_w=unit_w_of(self.costs),
            least_gain_w=least_gain_w,
            seed=seed,
        )

    def _from_shortlist(self, allowed: Bools, least_gain_w: float) -> Bools | None:
        """The shortlist's cheapest set of links, or None if that set breaks a limit."""
        if self.shortlist is None:
            return None
        costs = set_costs(self.network.links, self.shortlist, allowed, self.costs)
        costs[0] -= least_gain_w
        best: Bools = self.shortlist[costs.argmin()]
        return best if costs.min() < np.inf and self.feasible(best) else None

    def _moves(self) -> int:
        # While links must stay on, speed matters, and no link that is on may sleep anyway.
        if self._must_stay_on is not None:
            return 0
        moves = self.situation.scenario.sleep.search_moves
        if self.loads is None:
            return moves
        return min(moves, _MOVES_PER_TWO_LINKS * len(self.network.links) ** 2)

    def _order(self, was_on: Bools) -> Ints | None:
        """The order in which to prune links, or None if the search does not follow the traffic.

        The links that slept already come first, and then the least loaded.
        """
        if self.loads is None:
            return None
        return np.lexsort((self.loads.all_on_mbit_s.reshape(-1, 2).sum(axis=1), was_on))

    def overloads(self, paths: Paths) -> bool:
        if self.loads is None:
            return False
        peaks = self._rates.loads(self.network, paths).max(axis=0)
        return bool((peaks / self.loads.capacity > self.loads.ceiling).any())

    def fewest_members(self, paths: Paths, links_on: Bools) -> Ints | None:
        """How many members of each link must be on, or None if no link has several.

        The search takes bundles whole, so this powers off the members that they can spare.
        """
        network, loads = self.network, self.loads
        if (network.members == 1).all():
            return None
        if loads is None:
            return links_on.astype(np.int64)
        members = network.members * links_on
        graph = _adjacency(network.graph)
        peaks = self._rates.loads(network, paths).max(axis=0)
        limit = utilisation_limit(self.situation.scenario)
        least = np.ones_like(members)
        if self._must_stay_on is not None:
            least = np.maximum(1, self._must_stay_on)

        def enough(link: int) -> bool:
            if (peaks / capacity_mbit_s(network, members))[2 * link : 2 * link + 2].max() > limit:
                return False
            fewer = loads.with_members(network, members)
            return not len(loads.may_fail) or traffic_cost(fewer, graph, links_on.copy()) < np.inf

        for link in np.flatnonzero(members > least).tolist():
            members[link] = least[link]
            while members[link] < network.members[link] and not enough(link):
                members[link] += 1
        return members


def _adjacency(graph: Graph) -> Adjacency:
    return graph.starts, graph.neighbours, graph.links
