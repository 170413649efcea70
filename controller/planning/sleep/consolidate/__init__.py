"""Choose the awake routers and links that cost least by the objective, and route inside them."""

from dataclasses import replace

import numpy as np

from common.arrays import Bools
from controller.planning import limits
from controller.planning.loads.rates import link_costs, plain_paths, search_costs
from controller.planning.plan import Routes
from controller.planning.situation import Situation
from controller.planning.sleep import unused
from controller.planning.sleep.consolidate.inputs import Costs
from controller.planning.sleep.consolidate.shortlist import remember
from controller.planning.sleep.consolidate.solver import Solver
from controller.planning.traits import declare
from controller.world.paths import Paths


@declare(keeps_limits=True, read_only=True, always_ends=True)
def choose(situation: Situation) -> Routes:
    network, usable, sleep = situation.network, situation.usable, situation.scenario.sleep
    held_awake, held_asleep = _held(situation)
    solver = Solver(situation, held_awake)
    without_resting = usable & ~held_asleep[network.links].any(axis=1)
    # Keeping clients joined comes before letting a router rest.
    allowed = without_resting if solver.feasible(without_resting) else usable

    chosen = solver.search(allowed)
    paths = _route_within(solver, chosen)
    needed = paths.links_used(network) | (solver.loads.must_stay_on if solver.loads else False)
    links_on = chosen if sleep.disjoint_paths or sleep.survive_failure else needed
    candidates = [Routes.of_all(network, paths, links_on, chosen)]

    plain = unused.choose(situation)
    if (
        not (plain.links_on & ~allowed).any()
        and _keeps_limits(solver, plain.every_path)
        and solver.feasible(plain.links_on)
    ):
        candidates.append(plain)
    candidates = [_completed(solver, routes, held_awake) for routes in candidates]
    # The search took failures to be rerouted by fewest hops, which this policy need not do.
    assumed_hops = link_costs(situation.scenario) is None
    if assumed_hops and all(limits.SURVIVAL_KEY in routes.unmet for routes in candidates):
        all_on = Routes.of_all(network, _route_within(solver, usable), usable, usable)
        candidates.append(_checked(solver, all_on))
    remember(situation, chosen)
    return min(
        candidates, key=lambda routes: (len(routes.unmet), brown_w(situation, routes, solver.costs))
    )


def _route_within(solver: Solver, links: Bools) -> Paths:
    """The routing policy's paths, with as few as the limits allow put back on a shortest path.

    This keeps the limits on the paths that are really installed, whatever the routing policy does.
    """
    situation = solver.situation
    routed = situation.route_all(links)
    if _keeps_limits(solver, routed):
        return routed
    plain = plain_paths(solver.network, search_costs(situation.scenario), links)
    detours = routed.hops - plain.hops
    straightened = routed.hops > solver.limits.pair_hops
    too_many = routed.hops.sum() - detours[straightened].sum() - solver.limits.total_hops
    longest_first = np.argsort(-np.where(straightened, 0, detours), kind="stable")
    saved = np.cumsum(np.where(straightened, 0, detours)[longest_first])
    count = np.searchsorted(saved, too_many) + (too_many > 0)
    straightened[longest_first[:count]] = True
    mixed = routed.swapped(straightened, plain)
    return plain if solver.overloads(mixed) else mixed


def _keeps_limits(solver: Solver, paths: Paths) -> bool:
    """Whether these paths keep the limits on hops, and overload no link."""
    hop_limits = solver.limits
    short = paths.hops.sum() <= hop_limits.total_hops and (paths.hops <= hop_limits.pair_hops).all()
    return bool(short and not solver.overloads(paths))


def _completed(solver: Solver, routes: Routes, held_awake: Bools) -> Routes:
    """The routes with their idle routers, powered members and broken limits filled in."""
    members_on = solver.fewest_members(routes.every_path, routes.links_on)
    routes = replace(routes, idle=tuple(np.flatnonzero(held_awake).tolist()), members_on=members_on)
    return _checked(solver, routes)


def _checked(solver: Solver, routes: Routes) -> Routes:
    """The routes, with `unmet` naming the limits that they break."""
    broken = limits.path_breaches(solver.situation, routes, promised=True)
    broken |= limits.expected_link_breaches(solver.situation, routes, solver.serving)
    return replace(routes, unmet=tuple(broken))


def _held(situation: Situation) -> tuple[Bools, Bools]:
    """The routers that woke too recently to sleep, and those that slept too briefly to wake."""
    previous = situation.previous
    if previous is None:
        return np.zeros_like(situation.alive), np.zeros_like(situation.alive)
    # Minutes are no exact fractions of an hour, so the time since is rounded.
    hours_since = np.abs(situation.elapsed_hours - previous.switched_at).round(6)
    recent = hours_since < situation.scenario.sleep.min_state_hours
    return recent & previous.awake & situation.alive, recent & ~previous.awake


def brown_w(situation: Situation, routes: Routes, costs: Costs) -> float:
    """What the routes cost by the objective: the watts beyond the free supply, at their price."""
    network = situation.network
    draw_w = costs.fixed_w + network.at_routers(
        costs.card_w * routes.members(network)[:, np.newaxis]
    )
    return float((costs.price * np.maximum(0, draw_w - costs.supply_w)) @ situation.awake(routes))
