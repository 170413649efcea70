"""All traffic on least-cost trees. A failure moves only the branches that hung from that link."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from common.arrays import Bools, Floats, Ints
from common.compiled import lean
from controller.planning.loads.rates import Rates
from controller.planning.routing.cheapest import (
    FAR,
    Costed,
    Trees,
    costed,
    grow,
    new_trees,
    offer,
    push,
    settle,
)
from controller.planning.traits import LinkCosts
from controller.world.network import Network
from controller.world.pairs import pairs_of


class RoutedTraffic(NamedTuple):
    """All traffic on a least-cost tree to each target, in arrays for compiled code.

    `rates`, `wanted` and `hops` are by target and router. `load` is by arc, and so is `after`, the
    load after a failure. Rates and loads have a column for each matrix, and a last column for what
    comes back. `work` counts the routers that were handled. The fields after it are scratch space.
    """

    graph: Costed
    ends: Ints
    targets: Ints
    rates: Floats
    wanted: Bools
    trees: Trees
    hops: Ints
    load: Floats
    after: Floats
    work: Ints
    through: Floats
    inside: Bools
    branch: Ints
    saved: Ints


def new_routed(network: Network, rates: Rates, costs: LinkCosts) -> RoutedTraffic:
    pairs = pairs_of(network)
    size = network.size
    columns = len(rates.there) + 1
    load, after = np.zeros((2, 2 * len(network.links), columns))
    return RoutedTraffic(
        graph=costed(network.graph, costs(network)),
        ends=network.links,
        targets=pairs.view.servers,
        rates=by_target(pairs.view, np.vstack([rates.there, rates.back]).T),
        wanted=by_target(pairs.view, pairs.wanted),
        trees=new_trees(pairs.view),
        hops=np.zeros((len(pairs.view.servers), size), dtype=np.int64),
        load=load,
        after=after,
        work=np.zeros(1, dtype=np.int64),
        through=np.zeros((size, columns)),
        inside=np.zeros(size, dtype=bool),
        branch=np.zeros(size, dtype=np.int64),
        saved=np.zeros((size, 3), dtype=np.int64),
    )


def by_target(view: Network, by_pair: NDArray[Any]) -> NDArray[Any]:
    """Values by pair, rearranged by target and router, with zeros where those two are no pair."""
    rest = by_pair.shape[1:]
    targets = len(view.servers)
    table = np.zeros((targets, view.size, *rest), dtype=by_pair.dtype)
    table[:, view.clients] = by_pair.reshape(-1, targets, *rest).swapaxes(0, 1)
    return table


@lean
def spread(routed: RoutedTraffic, on: Bools) -> None:
    """Route all traffic over the links that are `on`, and fill the trees, `hops` and `load`."""
    trees = routed.trees
    for arc in range(len(routed.load)):
        for column in range(routed.load.shape[1]):
            routed.load[arc, column] = 0
    for row in range(len(routed.targets)):
        reached = grow(routed.graph, on, trees, row, routed.targets[row])
        for place in range(1, reached):
            router = trees.order[place]
            routed.hops[row, router] = routed.hops[row, trees.toward[row, router]] + 1
        _carry(routed, row, trees.order, reached, 1.0, routed.load)


@lean
def fail(routed: RoutedTraffic, on: Bools, link: int) -> int:
    """Fill `after` with the loads without one link, and return how many pairs are cut off.

    `spread` must have run first.
    """
    for arc in range(len(routed.load)):
        for column in range(routed.load.shape[1]):
            routed.after[arc, column] = routed.load[arc, column]
    disconnected = 0
    on[link] = False
    for row in range(len(routed.targets)):
        for end in range(2):
            if routed.trees.via[row, routed.ends[link, end]] == 2 * link + end:
                disconnected += _move_branch(routed, on, row, routed.ends[link, end])
    on[link] = True
    return disconnected


@lean
def peak(load: Floats, arc: int) -> float:
    """An arc's highest load in any matrix, with what comes back along the opposite arc's paths."""
    most = 0.0
    last = load.shape[1] - 1
    for column in range(last):
        most = max(most, load[arc, column])
    return float(most + load[arc ^ 1, last])


@lean
def _move_branch(routed: RoutedTraffic, on: Bools, row: int, stem: int) -> int:
    """Move the load of the branch at `stem` to new paths, and return how many pairs have none.

    Only `after` changes. The tree is left as it was.
    """
    graph, trees, branch, saved = routed.graph, routed.trees, routed.branch, routed.saved
    size = _collect(routed, row, stem)
    _carry(routed, row, branch, size, -1.0, routed.after)
    for place in range(size):
        router = branch[place]
        saved[place, 0] = trees.cost[row, router]
        saved[place, 1] = trees.toward[row, router]
        saved[place, 2] = trees.via[row, router]
        routed.inside[router] = True
        trees.cost[row, router], trees.toward[row, router], trees.via[row, router] = FAR, -1, -1
    queued = disconnected = 0
    for place in range(size):
        router = branch[place]
        for entry in range(graph.starts[router], graph.starts[router + 1]):
            other, arc = graph.neighbours[entry], graph.arcs[entry]
            if on[arc >> 1] and not routed.inside[other]:
                offer(trees, row, router, other, arc, trees.cost[row, other] + graph.costs[arc])
        if trees.cost[row, router] != FAR:
            queued = push(trees.heap, queued, trees.cost[row, router], router)
    settled = settle(graph, on, trees, row, queued)
    _carry(routed, row, trees.order, settled, 1.0, routed.after)
    for place in range(size):
        router = branch[place]
        disconnected += routed.wanted[row, router] and trees.cost[row, router] == FAR
        trees.cost[row, router] = saved[place, 0]
        trees.toward[row, router] = saved[place, 1]
        trees.via[row, router] = saved[place, 2]
        routed.inside[router] = False
    return disconnected


@lean
def _collect(routed: RoutedTraffic, row: int, stem: int) -> int:
    """Fill `branch` with the routers whose path passes `stem`, nearest first. Returns how many."""
    graph, branch = routed.graph, routed.branch
    branch[0] = stem
    head, size = 0, 1
    while head < size:
        for entry in range(graph.starts[branch[head]], graph.starts[branch[head] + 1]):
            if routed.trees.toward[row, graph.neighbours[entry]] == branch[head]:
                branch[size] = graph.neighbours[entry]
                size += 1
        head += 1
    return size


@lean
def _carry(
    routed: RoutedTraffic, row: int, routers: Ints, size: int, sign: float, load: Floats
) -> None:
    """Add to `load` what the first `size` of these routers send to a target, times `sign`.

    The routers must be in order of distance from the target, nearest first.
    """
    toward = routed.trees.toward
    via = routed.trees.via
    through = routed.through
    columns = load.shape[1]
    routed.work[0] += size
    for place in range(size):
        routed.inside[routers[place]] = True
        for column in range(columns):
            through[routers[place], column] = sign * routed.rates[row, routers[place], column]
    for place in range(size - 1, -1, -1):
        router = at = routers[place]
        while via[row, at] >= 0:
            for column in range(columns):
                load[via[row, at], column] += through[router, column]
            at = toward[row, at]
            if routed.inside[at]:
                for column in range(columns):
                    through[at, column] += through[router, column]
                break
        routed.inside[router] = False
