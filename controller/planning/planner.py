"""The one planner. It is a pure function, so the daemon and the simulator decide alike."""

from dataclasses import replace
from typing import Any

import numpy as np

from controller.planning.blame import blaming
from controller.planning.check import checked_placement, checked_routes
from controller.planning.placement import PLACEMENT
from controller.planning.plan import Plan, Routes, Situation
from controller.planning.sleep import SLEEP
from controller.world.paths import Paths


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
    old = previous.paths
    failed = ~(situation.usable | situation.held)[old.links(network)]
    broken = np.bincount(np.repeat(np.arange(len(old.hops)), old.hops), failed, len(old.hops))
    paths = Paths.of(
        new or (() if cut else kept)
        for new, kept, cut in zip(routes.paths, old, broken, strict=True)
    )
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
