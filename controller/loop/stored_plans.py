"""What is left out of a plan when it is stored, and how a restarted loop gets that back."""

import hashlib
from dataclasses import replace

import numpy as np

from common.registry import loaded_plugins
from controller.planning.loads.rates import link_costs, plain_paths
from controller.planning.plan import Fill, Handover, Plan
from controller.planning.routing import cheapest
from controller.planning.situation import Situation
from controller.scenario.model import Scenario
from controller.world.pairs import pairs_of
from controller.world.period import Period


def for_storage(plan: Plan) -> Plan:
    """Leave out the function `reroute` and a matrix's paths, and make the rest plain values.

    A matrix's paths grow with the square of the routers, and its file may change before a restart.
    A plug-in may have filled the fields that no check reads with values of any type.
    """
    routes, placement = plan.routes, plan.placement
    is_table = isinstance(routes.shortlist, np.ndarray) and routes.shortlist.dtype == bool
    routes = replace(
        routes,
        idle=tuple(map(int, routes.idle)),
        unmet=tuple(map(str, routes.unmet)),
        all_paths=None,
        shortlist=routes.shortlist if is_table else None,
    )
    placement = replace(
        placement,
        fills=tuple(
            Fill(tuple(map(int, fill.path)), tuple(map(int, fill.items)))
            for fill in placement.fills
        ),
        handovers=tuple(
            Handover(tuple(map(int, move.path)), int(move.chunks)) for move in placement.handovers
        ),
        pinned=bool(placement.pinned),
    )
    breaches = {str(key): places for key, places in plan.breaches.items()}
    return replace(plan, routes=routes, placement=placement, breaches=breaches, reroute=None)


def completed(stored: Plan, situation: Situation, fresh: Plan) -> Plan:
    """Fill in what a stored plan lacks, from a `fresh` plan that was made for the same epoch.

    If the two power different links, the matrix takes the cheapest paths over the stored plan's.
    """
    network = situation.network
    all_paths = fresh.routes.all_paths
    if all_paths:
        if not np.array_equal(stored.links_on, fresh.links_on):
            costs = link_costs(situation.scenario) or cheapest.hops
            all_paths = plain_paths(network, costs, stored.links_on)
        all_paths = all_paths.overwritten(pairs_of(network).content, stored.paths)
    routes = replace(stored.routes, all_paths=all_paths)
    return replace(stored, routes=routes, reroute=fresh.reroute)


def digest_of(period: Period, scenario: Scenario) -> str:
    """A digest of a plan's settings, traces and plug-ins, by which a restart knows them again."""
    traces = [(station.name, station.file) for station in period.climate.stations]
    plugins = [plugin.digest for plugin in loaded_plugins()]
    return hashlib.sha256(f"{scenario.model_dump_json()}{traces}{plugins}".encode()).hexdigest()


def still_holds(stored: Plan, situation: Situation, fresh: Plan) -> bool:
    """Whether a stored plan rests on the same time, supply and faults as a `fresh` one.

    A plan does not record what real balancers and pools refused, so none holds while they refuse.
    """
    return (
        situation.closed_pairs is None
        and situation.most_machines is None
        and (stored.hour, stored.span) == (fresh.hour, fresh.span)
        and np.array_equal(stored.green_ratio, fresh.green_ratio)
        and np.array_equal(stored.reporting, fresh.reporting)
        and all(map(np.array_equal, stored.intact, fresh.intact))
    )
