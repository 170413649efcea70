"""Greedy pruning, and simulated annealing that improves on it."""

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.compiled import compiled
from controller.planning.sleep.consolidate.feasibility import traffic_cost, work_done
from controller.planning.sleep.consolidate.hop_limits import (
    Adjacency,
    keeps_disjoint_paths,
    total_hops,
)
from controller.planning.sleep.consolidate.inputs import Costs, Limits, usual_card_w
from controller.planning.sleep.consolidate.load_limits import LoadLimits
from controller.planning.sleep.consolidate.moves import (
    LOGGED,
    POWERED,
    Draft,
    commit,
    drop_dead_ends,
    isolate,
    new_draft,
    propose,
    router_cost,
    switch,
    undo,
)
from controller.world.network import UNREACHABLE

PRUNING_STEPS = 4
# A walk starts and ends at these temperatures, which are shares of `unit_w`.
HOT, COLD = 0.1, 0.01
# The price of a hop rises or falls by this factor with each move.
PRICE_STEP = 1.002
# No single move shortens all paths together by much more than this share.
BEST_GAIN = 0.01
# Following the traffic takes time. So that large maps end too, this much of it counts as a move.
WORK_PER_MOVE = 1000
_NOISE = 1e-6


def unit_w_of(costs: Costs) -> float:
    """What a move is usually worth: a transit router, or some cards if those draw very little."""
    chassis_w = float(costs.fixed_w.min())
    card_w = usual_card_w(costs.card_w)
    return 5 * card_w if chassis_w > 20 * card_w > 0 else chassis_w + 2 * card_w


def hops_of(draft: Draft, limits: Limits) -> int:
    """The hops of all pairs together on a draft's links, or UNREACHABLE if they break a limit."""
    scratch = np.empty((2, len(draft.cards)), dtype=np.uint64)
    return total_hops(draft.ends, draft.counts[POWERED], limits, limits.total_hops, scratch)


def prune(
    links: Ints,
    graph: Adjacency,
    has_host: Bools,
    on: Bools,
    costs: Costs,
    limits: Limits,
    loads: LoadLimits | None,
    order: Ints | None,
) -> Bools:
    """Drop transit routers, then links, spending the stretch in a few steps.

    The dearest go first, unless links are given an `order`.
    """
    size = len(costs.pinned)
    draft = new_draft(links, on, costs)
    least = hops_of(draft, limits)
    for step in range(1, PRUNING_STEPS + 1):
        brown = _router_costs(draft, costs)
        ranked = np.argsort(-brown[links].sum(axis=1), kind="stable") if order is None else order
        candidates = np.concatenate((np.argsort(-brown, kind="stable"), size + ranked))
        most = least + (limits.total_hops - least) * step // PRUNING_STEPS
        _drop(draft, graph, has_host, costs, limits, loads, candidates, most)
    return draft.on


@compiled
def _router_costs(draft: Draft, costs: Costs) -> Floats:
    found = np.empty(len(draft.cards))
    for router in range(len(found)):
        found[router] = router_cost(draft, costs, router)
    return found


@compiled
def _drop(
    draft: Draft,
    graph: Adjacency,
    has_host: Bools,
    costs: Costs,
    limits: Limits,
    loads: LoadLimits | None,
    candidates: Ints,
    most_hops: int,
) -> None:
    """Power off each candidate in turn, if that keeps the limits and costs no more in traffic.

    A candidate is a router's number, or a link's number plus the number of routers.
    """
    size = len(has_host)
    traffic = traffic_cost(loads, graph, draft.on)
    scratch = np.empty((2, size), dtype=np.uint64)
    for candidate in candidates:
        before = draft.cost[0]
        if candidate < size and not has_host[candidate]:
            isolate(draft, costs, graph, candidate)
        elif candidate >= size and draft.on[candidate - size]:
            switch(draft, costs, candidate - size)
        if not draft.counts[LOGGED]:
            continue
        drop_dead_ends(draft, costs, graph, has_host)
        hops = total_hops(draft.ends, draft.counts[POWERED], limits, most_hops, scratch)
        if hops != UNREACHABLE and keeps_disjoint_paths(graph, draft.on, limits):
            new_traffic = traffic_cost(loads, graph, draft.on)
            if new_traffic - traffic <= max(0.0, before - draft.cost[0]) + _NOISE:
                traffic = new_traffic
                commit(draft)
        undo(draft, costs)


@compiled
def anneal(
    links: Ints,
    graph: Adjacency,
    has_host: Bools,
    on: Bools,
    costs: Costs,
    limits: Limits,
    loads: LoadLimits | None,
    moves: int,
    unit_w: float,
    least_gain_w: float,
    seed: int,
) -> Bools:
    """The best set of links met on a random walk from `on`, which must be feasible.

    The answer is `on` itself unless another set gains at least `least_gain_w`.

    The walk may overstep the stretch limit. Each hop has a price, which rises while the walk is
    over the limit and falls while it is not, so the walk stays near the limit, where the best plans
    are.
    """
    np.random.seed(seed)
    draft = new_draft(links, on, costs)
    scratch = np.empty((2, len(has_host)), dtype=np.uint64)
    hops = total_hops(draft.ends, draft.counts[POWERED], limits, limits.total_hops, scratch)
    traffic = traffic_cost(loads, graph, draft.on)
    best, best_cost = on.copy(), draft.cost[0] + traffic - least_gain_w
    work_before = work_done(loads)
    limited = limits.total_hops != UNREACHABLE
    price = unit_w / len(limits.clients) * limited
    for move in range(moves if draft.counts[POWERED] else 0):
        spent = max(move, (work_done(loads) - work_before) // WORK_PER_MOVE)
        if spent >= moves:
            break
        temperature = unit_w * HOT * (COLD / HOT) ** (spent / moves)
        price = price * PRICE_STEP if hops > limits.total_hops else price / PRICE_STEP
        price = min(max(price, unit_w * 1e-5), unit_w) * limited
        # The Metropolis rule, with its toss made first, so that most moves need no search.
        allowance = draft.cost[0] - temperature * np.log(1 - np.random.random())
        propose(draft, costs, graph, has_host)
        allowance += traffic - draft.cost[0]
        hopeless = allowance + price * hops * BEST_GAIN < 0
        if draft.counts[LOGGED] and draft.counts[POWERED] and not hopeless:
            most = UNREACHABLE - 1
            if limited:
                most = int(min(UNREACHABLE - 1, hops + allowance / price))
            new_hops = total_hops(draft.ends, draft.counts[POWERED], limits, most, scratch)
            if new_hops != UNREACHABLE and keeps_disjoint_paths(graph, draft.on, limits):
                new_traffic = traffic_cost(loads, graph, draft.on)
                if allowance >= price * (new_hops - hops) + new_traffic:
                    hops, traffic = new_hops, new_traffic
                    commit(draft)
        undo(draft, costs)
        if hops <= limits.total_hops and draft.cost[0] + traffic + _NOISE < best_cost:
            best, best_cost = draft.on.copy(), draft.cost[0] + traffic
    return best
