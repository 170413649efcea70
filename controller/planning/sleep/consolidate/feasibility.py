"""Whether a set of powered links carries the traffic, also after any failure."""

import numpy as np

from common.arrays import Bools
from common.compiled import compiled, lean
from controller.planning.loads.failures import utilisation_after
from controller.planning.loads.rates import ROUNDING
from controller.planning.loads.routed import peak, spread
from controller.planning.redundancy import bridges
from controller.planning.routing.cheapest import FAR
from controller.planning.sleep.consolidate.hop_limits import Adjacency
from controller.planning.sleep.consolidate.load_limits import LoadLimits


@compiled
def traffic_cost(loads: LoadLimits | None, graph: Adjacency, on: Bools) -> float:
    """What the traffic costs on these links beyond its cost on all, or infinity if a limit breaks.

    The cheap tests come first, and the answer is remembered by a hash of the set of links.
    """
    if loads is None:
        return 0.0
    key = 1
    for link in range(len(on)):
        if loads.must_stay_on[link] and not on[link]:
            return np.inf
        key ^= loads.salts[link] * on[link]
    slot = key % len(loads.hashes)
    if loads.hashes[slot] != key:
        loads.hashes[slot], loads.known_costs[slot] = key, np.inf
        if not _has_new_bridge(loads, graph, on) and _fits(loads, on) and _survives(loads, on):
            loads.known_costs[slot] = _cost(loads)
    return float(loads.known_costs[slot])


@compiled
def work_done(loads: LoadLimits | None) -> int:
    """How many routers have been handled in following the traffic, as a measure of time."""
    if loads is None:
        return 0
    return int(loads.routed.work[0])


@compiled
def _has_new_bridge(loads: LoadLimits, graph: Adjacency, on: Bools) -> bool:
    """Whether one failure would part the powered links, though it would not part all links."""
    if not len(loads.may_fail):
        return False
    found = bridges(graph[0], graph[1], graph[2], on)
    for link in range(len(on)):
        if found[link] and not loads.bridge[link] and not loads.spared[2 * link]:
            return True
    return False


@lean
def _fits(loads: LoadLimits, on: Bools) -> bool:
    """Whether the traffic keeps the limits on utilisation and hops while nothing fails."""
    routed = loads.routed
    total_hops = 0
    spread(routed, on)
    for arc in range(len(loads.ceiling)):
        if peak(routed.load, arc) / loads.capacity[arc] > loads.ceiling[arc]:
            return False
    for row in range(len(routed.targets)):
        for router in range(len(routed.inside)):
            if routed.wanted[row, router] and routed.trees.cost[row, router] != FAR:
                total_hops += routed.hops[row, router]
                if routed.hops[row, router] > loads.pair_hops[row, router]:
                    return False
    return total_hops <= loads.total_hops


@lean
def _survives(loads: LoadLimits, on: Bools) -> bool:
    """Whether the traffic fits after each failure. A link that spoils it moves to the front."""
    for place in range(len(loads.may_fail)):
        link = loads.may_fail[place]
        if on[link] and not _survives_loss_of(loads, on, link):
            for earlier in range(place, 0, -1):
                loads.may_fail[earlier] = loads.may_fail[earlier - 1]
            loads.may_fail[0] = link
            return False
    return True


@lean
def _survives_loss_of(loads: LoadLimits, on: Bools, link: int) -> bool:
    utilisation_after(loads.routed, on, link, loads.capacity, loads.spared, loads.found)
    for arc in range(len(loads.found)):
        limit = loads.all_on_after[arc] if loads.already_unsafe[link] else 1
        if loads.found[arc] > limit * ROUNDING:
            return False
    return True


@lean
def _cost(loads: LoadLimits) -> float:
    """The price of the load that links carry beyond their load with all links on."""
    load = loads.routed.load
    last = load.shape[1] - 1
    cost = 0.0
    for arc in range(len(load)):
        more_mbit_s = load[arc, last] - loads.all_on_mbit_s[arc]
        for column in range(last):
            more_mbit_s += load[arc, column] / last
        cost += more_mbit_s * loads.price[arc >> 1]
    return cost
