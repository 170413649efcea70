"""Greedy pruning, and simulated annealing that improves on it."""

import numpy as np

from common.arrays import Bools, Ints
from common.compiled import compiled
from controller.planning.sleep.consolidate.measures import (
    Adjacency,
    keeps_disjoint_paths,
    overload,
    total_hops,
)
from controller.planning.sleep.consolidate.moves import (
    LOGGED,
    POWERED,
    commit,
    drop_dead_ends,
    isolate,
    new_draft,
    propose,
    router_cost,
    switch,
    undo,
)
from controller.planning.sleep.consolidate.problem import Costs, Limits
from controller.world.network import UNREACHABLE

PRUNING_STEPS = 4
# Temperatures, as shares of what a transit router with two links draws.
HOT, COLD = 0.1, 0.01
PRICE_STEP = 1.002
# No single move shortens all paths together by much more than this share.
BEST_GAIN = 0.01


@compiled
def is_feasible(links: Ints, graph: Adjacency, on: Bools, costs: Costs, limits: Limits) -> bool:
    """Capacity aside, which the search treats as a cost."""
    scratch = np.empty((2, len(costs.pinned)), dtype=np.uint64)
    draft = new_draft(links, on, costs)
    hops = total_hops(draft.ends, draft.counts[POWERED], limits, limits.total_hops, scratch)
    return hops != UNREACHABLE and keeps_disjoint_paths(graph, on, limits)


@compiled
def prune(
    links: Ints, graph: Adjacency, has_host: Bools, on: Bools, costs: Costs, limits: Limits
) -> Bools:
    """Drop transit routers, then links, dearest first, spending the stretch in a few steps."""
    size, draft = len(has_host), new_draft(links, on, costs)
    scratch = np.empty((2, size), dtype=np.uint64)
    least = total_hops(draft.ends, draft.counts[POWERED], limits, limits.total_hops, scratch)
    excess = overload(graph, draft.on, limits)
    brown = np.empty(size)
    for step in range(1, PRUNING_STEPS + 1):
        most = least + (limits.total_hops - least) * step // PRUNING_STEPS
        for router in range(size):
            brown[router] = router_cost(costs, router, draft.cards[router])
        routers = np.argsort(-brown, kind="mergesort")
        ranked = np.argsort(-brown[links[:, 0]] - brown[links[:, 1]], kind="mergesort")
        for candidate in np.concatenate((routers, size + ranked)):
            if candidate < size and not has_host[candidate]:
                isolate(draft, costs, graph, candidate)
            elif candidate >= size and draft.on[candidate - size]:
                switch(draft, costs, candidate - size)
            if not draft.counts[LOGGED]:
                continue
            drop_dead_ends(draft, costs, graph, has_host)
            hops = total_hops(draft.ends, draft.counts[POWERED], limits, most, scratch)
            if hops != UNREACHABLE and keeps_disjoint_paths(graph, draft.on, limits):
                remaining = overload(graph, draft.on, limits)
                if remaining <= excess:
                    excess = remaining
                    commit(draft)
            undo(draft, costs)
    return draft.on


@compiled
def anneal(
    links: Ints,
    graph: Adjacency,
    has_host: Bools,
    on: Bools,
    costs: Costs,
    limits: Limits,
    moves: int,
) -> Bools:
    """The best plan met on a walk from `on`, which must be feasible.

    The walk may overstep the stretch limit. Each hop has a price, which rises while it does and
    falls while it does not, so the walk stays near the limit, where the best plans are.
    """
    np.random.seed(0)
    draft, scratch = new_draft(links, on, costs), np.empty((2, len(has_host)), dtype=np.uint64)
    hops = total_hops(draft.ends, draft.counts[POWERED], limits, limits.total_hops, scratch)
    excess = overload(graph, draft.on, limits)
    best, best_cost, best_excess = on.copy(), draft.cost[0], excess
    unit_w = costs.fixed_w.min() + 2 * costs.card_w
    limited, overload_price = limits.total_hops != UNREACHABLE, 100 * unit_w
    price = unit_w / len(limits.clients) * limited
    for move in range(moves if draft.counts[POWERED] else 0):
        temperature = unit_w * HOT * (COLD / HOT) ** (move / moves)
        price = price * PRICE_STEP if hops > limits.total_hops else price / PRICE_STEP
        price = min(max(price, unit_w * 1e-5), unit_w) * limited
        # The Metropolis rule, with its toss made first, so that most moves need no search.
        allowance = draft.cost[0] - temperature * np.log(1 - np.random.random())
        propose(draft, costs, graph, has_host)
        allowance += overload_price * excess - draft.cost[0]
        hopeless = allowance + price * hops * BEST_GAIN < 0
        if draft.counts[LOGGED] and draft.counts[POWERED] and not hopeless:
            most = (
                int(min(UNREACHABLE - 1, hops + allowance / price)) if limited else UNREACHABLE - 1
            )
            new_hops = total_hops(draft.ends, draft.counts[POWERED], limits, most, scratch)
            if new_hops != UNREACHABLE and keeps_disjoint_paths(graph, draft.on, limits):
                new_excess = overload(graph, draft.on, limits)
                if allowance >= price * (new_hops - hops) + overload_price * new_excess:
                    hops, excess = new_hops, new_excess
                    commit(draft)
        undo(draft, costs)
        if hops <= limits.total_hops and (excess, draft.cost[0] + 1e-6) < (best_excess, best_cost):
            best[:], best_cost, best_excess = draft.on, draft.cost[0], excess
    return best
