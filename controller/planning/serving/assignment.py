"""The linear program that shares the present hour's requests within the limits."""

import numpy as np

from common.arrays import Floats
from common.linear_program import Program
from controller.planning.plan import Situation
from controller.planning.serving.link_room import link_room
from controller.planning.serving.reach import Reach

# Costs for each request, where the dearest energy for one costs 1. Each outweighs those before it.
_FURTHEST_TRIP, _WAKING, OVER_THE_LIMIT, _FULL_LINK, _OVERLOAD = 1e-3, 2, 10, 50, 100
_NOISE = 1e-9
_MOST_EXACT = 1e6  # requests. The solver's tolerances are absolute, so more need a larger unit.
# At this size, presolving and finer pricing than Dantzig's cost more than they save.
_SMALL_PROGRAM: dict[str, float | str] = {"presolve": "off", "simplex_dual_edge_weight_strategy": 0}


class Assignment:
    """It minimises the round trip. A caller may add dearer costs on `load`, which is by server.

    `load`, `demand` and `room` count requests in lots of `unit`.
    """

    def __init__(self, situation: Situation, reach: Reach) -> None:
        self._reach, self.program = reach, Program()
        program, outlook = self.program, situation.outlook
        joined = np.isfinite(reach.round_trip_ms)
        demand, capacity = outlook.misses, situation.machines.capacity
        most = max(demand.max(), capacity.max(initial=0, where=np.isfinite(capacity)))
        self.unit = float(most / 1000 if most > _MOST_EXACT else 1)
        self.demand = demand * joined.any(axis=1) / self.unit
        # When all pools together are too small, they share the excess.
        fair = situation.machines.even(
            self.demand.sum(axis=1, keepdims=True), joined.sum(axis=0) > 0
        )
        room = np.maximum(capacity / self.unit, fair)
        self.room: Floats = np.where(joined.any(axis=0), room, 0)

        self._pairs = clients, servers = np.nonzero(joined)
        trip = reach.round_trip_ms[joined] / (reach.round_trip_ms[joined].max(initial=0) or 1)
        penalty = np.where(reach.within[joined], _WAKING, OVER_THE_LIMIT * (1 + trip))
        cost = _FURTHEST_TRIP * trip + penalty * ~reach.preferred[joined]
        self._sent = program.variables(len(clients), cost)
        each = np.arange(joined.shape[1])
        self.load = program.variables(len(each), high=self.room[0])
        excess = program.variables(len(each), _OVERLOAD)
        program.equal(len(joined), self.demand[0], (clients, self._sent, 1))
        program.equal(
            len(each), 0, (servers, self._sent, 1), (each, self.load, -1), (each, excess, -1)
        )
        if links := link_room(situation, reach):
            sent = np.full(joined.size, -1)
            sent[joined.ravel()] = self._sent
            arcs, by_hop = np.arange(len(links.requests)), sent[links.pairs]
            terms = (links.arcs[by_hop >= 0], by_hop[by_hop >= 0], 1)
            beyond = arcs, program.variables(len(arcs), _FULL_LINK), -1
            program.at_most(
                len(arcs), links.requests * outlook.miss_share / self.unit, terms, beyond
            )

    def solve(self) -> Floats:
        """The shares. A client that is expected to ask for nothing gets its nearest server."""
        sent = np.zeros(self._reach.preferred.shape)
        self.solution = self.program.solve_linear(**_SMALL_PROGRAM)
        sent[self._pairs] = self.solution[self._sent]
        sent[sent <= _NOISE * self.demand[0, :, np.newaxis]] = 0
        return np.where(sent.any(axis=1, keepdims=True), sent, self._reach.nearest)
