"""The one planner. It is a pure function, so the daemon and the simulator decide alike."""

from dataclasses import replace
from typing import Any

import numpy as np

from controller.planning.blame import blaming
from controller.planning.check import checked_placement, checked_routes
from controller.planning.placement import PLACEMENT
from controller.planning.plan import Plan, Routes, Situation
from controller.planning.sleep import SLEEP


def make_plan(situation: Situation) -> Plan:
    """Raises PolicyError if a policy raises, or breaks one of the rules in `check`."""
    scenario, previous = situation.scenario, situation.previous
    with blaming(scenario, "sleep.policy", situation.hour):
        routes = checked_routes(situation, SLEEP[scenario.sleep.policy](_lent(situation)))
    routes = _with_held_paths(situation, routes)
    awake = situation.awake(routes)
    switched_at = np.full(len(awake), -np.inf)
    if previous is not None:
        switched_at = np.where(awake == previous.awake, previous.switched_at, situation.hour)
    with blaming(scenario, "placement.policy", situation.hour):
        lent = replace(routes, links_on=routes.links_on.copy())
        placement = PLACEMENT[scenario.placement.policy](_lent(situation), lent)
        placement = checked_placement(situation, routes, placement)
    return Plan(
        situation.hour,
        situation.green_ratio,
        situation.reporting,
        routes,
        awake,
        switched_at,
        placement,
    )


def _with_held_paths(situation: Situation, routes: Routes) -> Routes:
    network, previous = situation.network, situation.previous
    if situation.held is None or previous is None or routes.paths.joined.all():
        return routes
    intact = previous.paths.total(network, ~(situation.usable | situation.held)) == 0
    paths = routes.paths.swapped(intact & ~routes.paths.joined, previous.paths)
    used = paths.links_used(network)
    return replace(
        routes, paths=paths, links_on=routes.links_on | used, offered=routes.offered | used
    )


def _lent(situation: Situation) -> Situation:
    """A policy that writes into its inputs must not change what is checked and booked."""
    arrays: dict[str, Any] = {
        name: value.copy()
        for name, value in vars(situation).items()
        if isinstance(value, np.ndarray)
    }
    return replace(situation, **arrays)
