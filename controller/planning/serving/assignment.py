"""The linear program that shares the present hour's requests within the pools' and links' room.

`nearest` solves it as it is, and `even` and `follow` add to it. It is constraints (1) to (3) of the
program at the top of follow.py, which defines the symbols.
"""

from typing import NamedTuple

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.linear_program import Basis, Program, Term
from controller.planning.loads.rates import (
    Rates,
    capacity_mbit_s,
    request_mbit_s,
    utilisation_limit,
)
from controller.planning.serving.reach import Reach
from controller.planning.situation import Situation

# These costs are for each request, where the dearest energy for one costs 1. Each outweighs those
# before it.
_LONGEST_TRIP_COST = 1e-3
_WAKING_COST = 2
_SQUEEZED_COST = 5
OVER_LIMIT_COST = 10
_OVERFLOW_COST = 50
_EXCESS_COST = 100
# A share of a client's demand that is this small is the solver's rounding.
_NOISE = 1e-9
# A link is filled only this far, so that the solver's last digits do not overload it.
_LINK_MARGIN = 1 - 1e-6
# The solver's tolerances are absolute, so more requests than this are counted in larger lots.
_MOST_COUNTED_SINGLY = 1e6
# In a small program, presolving and finer pricing than Dantzig's cost more than they save.
_SMALL_PROGRAM: dict[str, float | str] = {"presolve": "off", "simplex_dual_edge_weight_strategy": 0}
# From this many pairs of a client and a server on, Devex pricing and forced scaling pay off. They
# find the same least cost, but may choose another of the answers that tie.
_MANY_PAIRS = 5000
_LARGE_PROGRAM = _SMALL_PROGRAM | {
    "simplex_dual_edge_weight_strategy": 1,
    "simplex_scale_strategy": 3,
}


class LinkRoom(NamedTuple):
    """How many `requests` each arc can still take, counted before caching.

    `pairs` and `arcs` have an entry for each hop of each pair's responses.
    """

    pairs: Ints
    arcs: Ints
    requests: Floats

    def holds(self, by_pair: Floats) -> bool:
        """Whether every arc has room, if each pair makes this many requests."""
        sent = np.bincount(self.arcs, by_pair.ravel()[self.pairs], len(self.requests))
        return bool((sent <= self.requests).all())


def link_room(situation: Situation, reach: Reach) -> LinkRoom | None:
    """The links' room beside a traffic matrix, or None if each could take all of the requests."""
    network, scenario, routes = situation.network, situation.scenario, reach.routes
    if network.bundles is None:
        return None
    room_mbit_s = capacity_mbit_s(network, routes.members(network)) * utilisation_limit(scenario)
    if situation.matrices is not None:
        matrix_loads = Rates.of(network, situation.matrices).loads(network, routes.every_path)
        room_mbit_s -= matrix_loads.max(axis=0)
    requests = room_mbit_s.clip(min=0) / request_mbit_s(scenario) * _LINK_MARGIN
    if requests.min(initial=np.inf) >= situation.outlook.requests[0].sum():
        return None
    paths = reach.paths
    pairs = np.repeat(np.arange(len(paths.hops)), paths.hops)
    response_arcs = paths.arcs(network) ^ 1  # A response takes each link the other way.
    return LinkRoom(pairs, response_arcs, requests)


class Assignment:
    """A program that minimises the round trip. A caller may add dearer costs on `load`.

    `load` has the variable of each server's load in this hour, and `sent` that of each pair, whose
    round trip is in `trip_ms`. `demand` is by hour and client, and `room` by hour and server. They
    count requests in lots of `unit`.

    This hour's load leaves the situation's headroom, or else `headroom` if that is given.
    `limits_weight` multiplies the cost of breaking a limit.
    """

    def __init__(
        self,
        situation: Situation,
        reach: Reach,
        headroom: float | None = None,
        limits_weight: float = 1,
    ) -> None:
        self._reach = reach
        self._limits_weight = limits_weight
        self.program = program = Program()
        machines, misses = situation.machines, situation.outlook.misses
        joined = np.isfinite(reach.round_trip_ms)
        self._reachable = np.asarray(joined.any(axis=0))
        self._capacity = capacity = machines.capacity
        most = max(misses.max(), capacity.max(initial=0, where=np.isfinite(capacity)))
        self.unit = float(most / 1000 if most > _MOST_COUNTED_SINGLY else 1)
        self.demand = misses * joined.any(axis=1) / self.unit
        # When all pools together are too small, they share the excess.
        self._fair = machines.even(self.demand.sum(axis=1, keepdims=True), self._reachable)
        self.room = self.room_with(situation.headroom)
        present_room = self.room_with(headroom)[0] if headroom is not None else self.room[0]

        self._pairs = np.nonzero(joined)
        clients, servers = self._pairs
        each_server = np.arange(joined.shape[1])
        self.trip_ms = reach.round_trip_ms[joined]
        self.sent = program.variables(len(clients), _pair_costs(reach, joined, limits_weight))
        self.load = program.variables(len(each_server), high=present_room)
        excess = program.variables(len(each_server), _EXCESS_COST * limits_weight)
        past_room: list[Term] = [(each_server, excess, -1)]
        if situation.headroom:
            left = self.room_with(0)[0] - present_room
            squeezed = program.variables(len(left), _SQUEEZED_COST * limits_weight, high=left)
            past_room.append((each_server, squeezed, -1))

        # (1)  sum_s sent[c,s] = demand[0,c]
        program.equal(len(joined), self.demand[0], (clients, self.sent, 1))

        # (2)  sum_c sent[c,s] = load[0,s] + squeezed[s] + excess[s]
        program.equal(
            len(each_server),
            0,
            (servers, self.sent, 1),
            (each_server, self.load, -1),
            *past_room,
        )

        if links := link_room(situation, reach):
            self._limit_links(links, joined, situation.outlook.miss_share)

    def room_with(self, headroom: Floats | float) -> Floats:
        """The load that each pool may be planned for, by hour, if it is to leave that headroom.

        An array of headrooms is broadcast against the hours and the pools.
        """
        within = self._capacity / (1 + headroom) / self.unit
        return np.where(self._reachable, np.maximum(within, self._fair), 0)

    def _limit_links(self, links: LinkRoom, joined: Bools, miss_share: float) -> None:
        sent_by_pair = np.full(joined.size, -1)  # A pair that has no variable keeps -1.
        sent_by_pair[joined.ravel()] = self.sent
        sent_by_hop = sent_by_pair[links.pairs]
        in_use = sent_by_hop >= 0
        arcs = np.arange(len(links.requests))
        overflow = self.program.variables(len(arcs), _OVERFLOW_COST * self._limits_weight)

        # (3)  sum_{(c,s) whose responses cross a} sent[c,s] <= link_room[a] + overflow[a]
        self.program.at_most(
            len(arcs),
            links.requests * miss_share / self.unit,
            (links.arcs[in_use], sent_by_hop[in_use], 1),
            (arcs, overflow, -1),
        )

    def solve(self, basis: Basis | None = None) -> Floats:
        """What each client sends to each server. One with no demand gets its nearest server.

        Given a `basis` to start from, it leaves the next one in `solution.basis`.
        """
        sent = np.zeros(self._reach.preferred.shape)
        options = _SMALL_PROGRAM if len(self.sent) < _MANY_PAIRS else _LARGE_PROGRAM
        self.solution = self.program.solve_linear(basis, **options)
        sent[self._pairs] = self.solution[self.sent]
        sent[sent <= _NOISE * self.demand[0, :, np.newaxis]] = 0
        return np.where(sent.any(axis=1, keepdims=True), sent, self._reach.nearest)


def _pair_costs(reach: Reach, joined: Bools, limits_weight: float) -> Floats:
    """The cost of sent[c,s] for each joined pair: 0.001 trip[c,s] + penalty[c,s]."""
    trip_ms = reach.round_trip_ms[joined]
    trip = trip_ms / (trip_ms.max(initial=0) or 1)
    over_limit = OVER_LIMIT_COST * limits_weight * (1 + trip)
    penalty = np.where(reach.within[joined], _WAKING_COST, over_limit)
    penalty[reach.preferred[joined]] = 0
    return np.asarray(_LONGEST_TRIP_COST * trip + penalty)
