"""What both bounds share: the least that routers draw, and links as a tree over all hosts."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from common.arrays import Bools, Floats, Ints
from common.linear_program import Program, Term
from controller.planning.placement import none
from controller.planning.plan import Situation
from controller.planning.policies import traits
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
    """With no limits, and no draw from the caches and servers that a policy could power off."""
    scenario, lifted = situation.scenario, dict(_LIFTED)
    if not traits(scenario, "placement.policy").passive:
        lifted["power.cache_w"] = 0
    if not all(traits(scenario, key).passive for key in ("placement.policy", "serving.policy")):
        lifted["power.server_w"] = 0
    return replace(situation, scenario=scenario.replaced(lifted), previous=None, foreseen=None)


def least_costs(situation: Situation) -> Costs:
    """Of an `unlimited` situation. What pools draw is left to the caller."""
    network = situation.network
    least = none.usual(situation, np.ones(network.size, dtype=bool))
    if situation.machines.exist:
        least = replace(least, serving=np.zeros_like(least.serving))
    return costs_of(situation, network.has_host, least)


def _joined_to_hosts(network: Network) -> Bools:
    """The hosts' routers, and those that a matrix's traffic ties to them."""
    joined, pairs = network.has_host.copy(), network.matrix_pairs
    while pairs is not None and not joined[tied := pairs[joined[pairs].any(axis=1)]].all():
        joined[tied] = True
    return joined


class Tree:
    """Links point away from one server, and each awake router has one link pointing at it.

    That allows loose rings, and is quick. Variables and `rows` are by hour, and router or arc.
    """

    def __init__(self, program: Program, network: Network, hours: int = 1) -> None:
        self._program, size, root = program, network.size, network.servers[0]
        self._tails, self._heads = np.concatenate([network.links, network.links[:, ::-1]]).T
        self._others = np.arange(size) != root
        self.rows = np.arange(hours * size).reshape(hours, size)
        self.awake = program.variables(
            (hours, size), low=_joined_to_hosts(network), high=1, whole=True
        )
        shape = hours, len(self._tails)
        self._arcs = arcs = program.variables(shape, high=self._heads != root, whole=True)
        self._arc_rows = each = np.arange(arcs.size).reshape(shape)
        program.equal(self.rows.size, 0, self._at(self._heads, arcs, 1), self._needs_one())
        back = np.roll(arcs, len(network.links), axis=1)
        program.at_most(
            arcs.size, 0, (each, arcs, 1), (each, back, 1), (each, self.awake[:, self._tails], -1)
        )

    def rule_out_rings(self) -> None:
        """With a flow from the server to every awake router."""
        program, each, others = self._program, self._arc_rows, self._others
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
        return self._at(self._tails, self._arcs, tails_w), self._at(
            self._heads, self._arcs, heads_w
        )

    def _at(self, routers: Ints, variables: Ints, weight: ArrayLike) -> Term:
        return self.rows[:, routers], variables, weight

    def _needs_one(self) -> Term:
        return self.rows, self.awake, -1.0 * self._others
