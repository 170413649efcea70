"""Choose the awake routers and links that cost least by the objective, and route inside them."""

from dataclasses import replace

import numpy as np

from common.arrays import Bools
from controller.planning.plan import Routes, Situation
from controller.planning.sleep import unused
from controller.planning.sleep.consolidate import honour
from controller.planning.sleep.consolidate.problem import Costs, Limits, costs_of, limits_of
from controller.planning.sleep.consolidate.search import anneal, is_feasible, prune
from controller.world.paths import Paths


def choose(situation: Situation) -> Routes:
    network, usable = situation.network, situation.usable
    held_awake, held_asleep = _held(situation)
    costs = costs_of(situation, held_awake)
    limits = limits_of(situation, network.graph.within(usable))
    rested = usable & ~held_asleep[network.links].any(axis=1)
    # Keeping clients joined comes before letting a router rest.
    allowed = rested if _feasible(situation, rested, costs, limits) else usable
    idle = tuple(np.flatnonzero(held_awake).tolist())

    chosen = _search(situation, allowed, costs, limits)
    paths = honour.route_within(situation, chosen, limits)
    links_on = chosen if len(limits.disjoint) else paths.links_used(network)
    candidates = [Routes(paths, links_on, chosen, idle, honour.unmet(situation, paths, limits))]

    plain = unused.choose(situation)
    if (
        not (plain.links_on & ~allowed).any()
        and honour.within(network, plain.paths, limits)
        and _feasible(situation, plain.links_on, costs, limits)
    ):
        unmet = honour.unmet(situation, plain.paths, limits)
        candidates.append(Routes(plain.paths, plain.links_on, plain.offered, idle, unmet))
    return min(
        candidates, key=lambda routes: (len(routes.unmet), brown_w(situation, routes, costs))
    )


def _search(situation: Situation, allowed: Bools, costs: Costs, limits: Limits) -> Bools:
    network, previous = situation.network, situation.previous
    graph = network.graph.within(allowed)
    problem = network.links, (graph.starts, graph.neighbours, graph.links), network.has_host
    start = previous.links_on & allowed if previous else None
    if start is None or not _feasible(situation, start, costs, limits):
        start = allowed
    start = prune(*problem, start, costs, limits)
    return anneal(*problem, start, costs, limits, situation.scenario.sleep.search_moves)


def _feasible(situation: Situation, links: Bools, costs: Costs, limits: Limits) -> bool:
    network, graph = situation.network, situation.network.graph
    return is_feasible(
        network.links, (graph.starts, graph.neighbours, graph.links), links, costs, limits
    )


def _held(situation: Situation) -> tuple[Bools, Bools]:
    """The routers that woke too lately to sleep, and those that fell asleep too lately to wake."""
    previous = situation.previous
    if previous is None:
        return np.zeros_like(situation.alive), np.zeros_like(situation.alive)
    recent = (
        np.abs(situation.hour - previous.switched_at) < situation.scenario.sleep.min_state_hours
    )
    return recent & previous.awake & situation.alive, recent & ~previous.awake


def brown_w(situation: Situation, routes: Routes, costs: Costs) -> float:
    draw_w = costs.fixed_w + costs.card_w * situation.network.line_cards(routes.links_on)
    return float((costs.price * np.maximum(0, draw_w - costs.supply_w)) @ situation.awake(routes))


def unmet(situation: Situation, paths: Paths) -> tuple[str, ...]:
    """The limits that these paths break, under the shares that were decided after them."""
    limits = limits_of(replace(situation, previous=None), situation.network.graph)
    return honour.unmet(situation, paths, limits)
