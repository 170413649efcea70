"""Keeping the limits on the paths that are really installed, whatever the routing policy does."""

import numpy as np

from common.arrays import Bools
from controller.planning.loads.rates import (
    plain_paths,
    search_costs,
)
from controller.planning.sleep.consolidate.solver import Solver
from controller.world.paths import Paths


def route_within(solver: Solver, links: Bools) -> Paths:
    """The routing policy's paths, with as few as possible put back on a shortest one."""
    situation, limits = solver.situation, solver.limits
    routed = situation.route_all(links)
    if within(solver, routed):
        return routed
    plain = plain_paths(solver.network, search_costs(situation.scenario), links)
    detours = routed.hops - plain.hops
    straightened = routed.hops > limits.pair_hops
    too_many = routed.hops.sum() - detours[straightened].sum() - limits.total_hops
    longest_first = np.argsort(-np.where(straightened, 0, detours), kind="stable")
    saved = np.cumsum(np.where(straightened, 0, detours)[longest_first])
    straightened[longest_first[: np.searchsorted(saved, too_many) + (too_many > 0)]] = True
    mixed = routed.swapped(straightened, plain)
    return plain if solver.overloads(mixed) else mixed


def within(solver: Solver, paths: Paths) -> bool:
    limits = solver.limits
    short = paths.hops.sum() <= limits.total_hops and (paths.hops <= limits.pair_hops).all()
    return bool(short and not solver.overloads(paths))
