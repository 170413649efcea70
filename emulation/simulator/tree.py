"""What both bounds share: the least that routers draw, and links as a tree over all hosts."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from common.arrays import Bools, Floats, Ints
from common.linear_program import Program, Term
from controller.planning.placement import none
from controller.planning.policies import traits
from controller.planning.situation import Situation
from controller.planning.sleep.consolidate.inputs import Costs, costs_of
from controller.scenario.sections import SleepSection
from controller.world.network import Network

_LIFTED = {
    "sleep.max_stretch": "none",
    "sleep.max_extra_hops": "none",
    "sleep.disjoint_paths": False,
    "sleep.search_moves": SleepSection().search_moves,
    "sleep.max_utilisation": "none",
    "sleep.survive_failure": False,
    "planning.objective": "brown",
}


def unlimited(situation: Situation) -> Situation:
    """The situation with no limits, and no draw from caches or servers that a policy may stop."""
    scenario = situation.scenario
    lifted = dict(_LIFTED)
    if not traits(scenario, "placement.policy").passive:
        lifted["power.cache_w"] = 0
    if not all(traits(scenario, key).passive for key in ("placement.policy", "serving.policy")):
        lifted["power.server_w"] = 0
    return replace(situation, scenario=scenario.replaced(lifted), previous=None, foreseen=None)


def least_costs(situation: Situation) -> Costs:
    """What routers and line cards draw in an `unlimited` situation, leaving out the pools."""
    network = situation.network
    least = none.usual(situation, np.ones(network.size, dtype=bool))
    if situation.machines.exist:
        least = replace(least, serving=np.zeros_like(least.serving))
    return costs_of(situation, network.has_host, least)


def _joined_to_hosts(network: Network) -> Bools:
    """The hosts' routers, and those that a matrix's traffic ties to them."""
    joined = network.has_host.copy()
    pairs = network.matrix_pairs
    if pairs is None:
        return joined
    while True:
        tied = pairs[joined[pairs].any(axis=1)]
        if joined[tied].all():
            return joined
        joined[tied] = True


class Tree:
    """A program's variables and constraints for the routers and links that are on, as a tree.

    Each link is two arcs. The arcs in use point away from one server, the root, and every other
    awake router has one arc pointing at it. That is quick to solve, but allows rings that are
    detached from the root. Variables and `rows` are by hour, and then by router or arc.
    """

    def __init__(self, program: Program, network: Network, hours: int = 1) -> None:
        self._program = program
        size = network.size
        root = network.servers[0]
        self._tails, self._heads = np.concatenate([network.links, network.links[:, ::-1]]).T
        # Sites with no map reach each other with no link, so none of them needs an arc.
        self._others = (np.arange(size) != root) & network.has_map
        self.rows = np.arange(hours * size).reshape(hours, size)
        self.awake = program.variables(
            (hours, size), low=_joined_to_hosts(network), high=1, whole=True
        )
        shape = hours, len(self._tails)
        self._arcs = arcs = program.variables(shape, high=self._heads != root, whole=True)
        self._arc_rows = each = np.arange(arcs.size).reshape(shape)
        # One arc points at each awake router but the root.
        program.equal(self.rows.size, 0, self._at(self._heads, arcs, 1), self._needs_one())
        # A link is used in at most one direction, and only if both of its ends are awake.
        back = np.roll(arcs, len(network.links), axis=1)
        program.at_most(
            arcs.size, 0, (each, arcs, 1), (each, back, 1), (each, self.awake[:, self._tails], -1)
        )

    def rule_out_rings(self) -> None:
        """Rule out detached rings, with a unit of flow from the root to every awake router."""
        program = self._program
        each = self._arc_rows
        others = self._others
        flow = program.variables(each.shape)
        program.at_most(each.size, 0, (each, flow, 1), (each, self._arcs, -len(others)))
        program.equal(
            self.rows.size,
            0,
            self._at(self._heads, flow, others[self._heads]),
            self._at(self._tails, flow, -1.0 * others[self._tails]),
            self._needs_one(),
        )

    def cards(self, card_w: Floats) -> tuple[Term, Term]:
        """What each router's line cards draw. `card_w` is by link and end."""
        tails_w, heads_w = np.concatenate([card_w, card_w[:, ::-1]]).T
        at_tails = self._at(self._tails, self._arcs, tails_w)
        at_heads = self._at(self._heads, self._arcs, heads_w)
        return at_tails, at_heads

    def _at(self, routers: Ints, variables: Ints, weight: ArrayLike) -> Term:
        return self.rows[:, routers], variables, weight

    def _needs_one(self) -> Term:
        """The term that takes 1 from the row of each awake router but the root."""
        return self.rows, self.awake, -1.0 * self._others
