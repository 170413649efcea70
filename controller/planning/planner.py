"""The one planner. It is a pure function, so the daemon and the simulator decide alike."""

from copy import deepcopy
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from controller.planning import limits, steady
from controller.planning.as_shown import as_shown
from controller.planning.check import checked_placement, checked_routes, checked_serving
from controller.planning.limits import Breaches
from controller.planning.placement import PLACEMENT
from controller.planning.plan import (
    Intact,
    Outlook,
    Placement,
    Plan,
    Pools,
    Routes,
    Serving,
    Situation,
)
from controller.planning.policies import traits
from controller.planning.policy_errors import running_policy
from controller.planning.serving import SERVING
from controller.planning.serving.reach import Reach
from controller.planning.sleep import SLEEP, never
from controller.planning.starts import within_the_limit
from controller.world.demand.application import ApplicationTraffic
from controller.world.demand.requests import server_shares
from controller.world.pairs import pairs_of
from controller.world.paths import Paths
from controller.world.pools import Load

Record = TypeVar("Record", Situation, Outlook, ApplicationTraffic, Routes, Serving)
# These policies take part in a plan. A caching strategy never sees the situation.
_PLANNING_KEYS = ("routing.policy", "sleep.policy", "serving.policy", "placement.policy")


def make_plan(situation: Situation) -> Plan:
    """This epoch's plan. Raises PolicyError if a policy raises, or breaks a rule in check.py."""
    if held := steady.held_plan(situation):
        return held
    real_green_ratio = situation.green_ratio
    situation = as_shown(situation)
    previous = situation.previous
    routes, serving, overloaded = _routes_and_serving(situation)
    situation = replace(situation, serving=serving)
    placement = _placement(situation, routes)
    if placement.redirect is not None:
        serving = Serving.redirected(situation.network, placement.redirect)
        overloaded = limits.expected_link_breaches(situation, routes, serving)
    powered = _pools(situation, serving, placement)
    breaches = _breaches(situation, routes, serving, powered, overloaded)
    awake = situation.awake(routes)
    switched_at = np.full(len(awake), -np.inf)
    if previous is not None:
        unchanged = awake == previous.awake
        switched_at = np.where(unchanged, previous.switched_at, situation.elapsed_hours)
    working_servers = situation.working_servers | placement.serving
    return Plan(
        situation.hour,
        real_green_ratio,
        situation.reporting,
        replace(routes, unmet=tuple(breaches)),
        awake,
        switched_at,
        placement,
        serving,
        powered,
        Intact(situation.usable | routes.links_on, situation.alive, working_servers),
        breaches,
        # With `previous`, each plan would keep all earlier plans in memory.
        replace(situation, previous=None).route_all,
        situation.span,
    )


class _Draft(NamedTuple):
    """Routes and shares that go together, with the limits on links that they would break."""

    routes: Routes
    serving: Serving
    overloaded: Breaches


def _routes_and_serving(situation: Situation) -> _Draft:
    """Choose the links that sleep, and then the shares.

    Links sleep for the last epoch's shares. If this epoch's overload them, the shares are chosen
    with all links on, and the sleep policy is asked again.
    """
    routes = _sleep(situation)
    if kept := steady.routes_to_keep(situation, routes):
        unchanged = _draft(situation, kept)
        if not unchanged.overloaded:
            return unchanged
    first = _draft(situation, routes)
    second_try = first.overloaded and first.serving.shares is not None
    if not (second_try and traits(situation.scenario, "sleep.policy").keeps_limits):
        return first
    all_on = _draft(situation, checked_routes(situation, never.choose(situation)))
    second = _draft(situation, _sleep(replace(situation, serving=all_on.serving)), all_on.serving)
    return min(second, all_on, key=lambda draft: len(draft.overloaded))


def _sleep(situation: Situation) -> Routes:
    if not situation.network.has_map:
        return never.choose(situation)
    with running_policy(situation.scenario, "sleep.policy", situation.hour):
        given = _defensive_copy(situation)
        choose = given.policy(SLEEP, situation.scenario.sleep.policy)
        return checked_routes(situation, choose(given))


def _placement(situation: Situation, routes: Routes) -> Placement:
    with running_policy(situation.scenario, "placement.policy", situation.hour):
        given = _defensive_copy(situation)
        given_routes = routes if given is situation else _copied(routes)
        place = given.policy(PLACEMENT, situation.scenario.placement.policy)
        return checked_placement(situation, routes, place(given, given_routes))


def _draft(situation: Situation, routes: Routes, serving: Serving | None = None) -> _Draft:
    reach = Reach(situation, _without_dead_routers(situation, _with_held_paths(situation, routes)))
    serving = serving or _serving(situation, reach)
    used = reach.routes.paths.joined if serving.shares is None else serving.shares > 0
    routes = reach.routes_for(used)
    if routes.all_paths:  # A pair has one path, whatever it carries.
        content = pairs_of(situation.network).content
        routes = replace(routes, all_paths=routes.all_paths.overwritten(content, routes.paths))
    return _Draft(routes, serving, limits.expected_link_breaches(situation, routes, serving))


def _breaches(
    situation: Situation, routes: Routes, serving: Serving, powered: Pools, overloaded: Breaches
) -> Breaches:
    """Every limit that the plan breaks.

    Sunward's own limits are checked here, whatever the sleep policy says of them. The policy may
    name further limits of its own.
    """
    scenario = situation.scenario
    checked_here = (*limits.PATH_KEYS, *limits.LOAD_KEYS, limits.TRIP_KEY)
    claimed = not set(routes.unmet).isdisjoint(limits.PATH_KEYS)
    promised = claimed or traits(scenario, "sleep.policy").keeps_limits
    return {
        **{key: [] for key in routes.unmet if key not in checked_here},
        **limits.path_breaches(situation, routes, promised),
        **overloaded,
        **limits.round_trip_breaches(situation, routes, serving),
        **limits.pool_breaches(situation.network, scenario, powered.load.by_server),
    }


def _serving(situation: Situation, reach: Reach) -> Serving:
    scenario, network = situation.scenario, situation.network
    given = _defensive_copy(situation)
    placement_serves = traits(scenario, "placement.policy").serving
    key = "placement.policy" if placement_serves else "serving.policy"
    with running_policy(scenario, key, situation.hour):
        serve = placement_serves or given.policy(SERVING, scenario.serving.policy)
        # A policy that only reads shares the planner's reach, so faster paths are found once.
        read_only = traits(scenario, key).read_only
        given_reach = reach if read_only else Reach(given, _copied(reach.routes))
        serving = checked_serving(situation, reach, serve(given, given_reach))
    silent = (situation.alive & ~situation.reporting)[network.clients]
    if serving.shares is not None and silent.any():
        # With no agent to send them elsewhere, a silent client's requests go to each item's home.
        popularity = situation.forecast(situation.hour).popularity
        serving.shares[silent] = server_shares(popularity, len(network.servers))
    return serving


def _pools(situation: Situation, serving: Serving, placement: Placement) -> Pools:
    """The load that each pool is expected to get, and the machines to power for it."""
    machines = situation.machines
    servers = len(situation.network.servers)
    if not machines.exist:  # Returning early spares a pass over the catalogue.
        return Pools(Load(0, np.zeros(servers)), np.zeros(servers, dtype=np.int64))
    forecast = situation.forecast(situation.hour)
    sent = serving.per_pair(forecast, servers).reshape(-1, servers).sum(axis=0)
    requests = forecast.per_client.sum()
    load = sent * situation.outlook.item_miss_share
    if outside := situation.outlook.outside:
        requests += outside.requests.sum()
        load += outside.spread(outside.missed, serving.shares).sum(axis=0)
    load *= placement.serving
    wanted = machines.size * situation.scenario.serving.always_on * placement.serving
    if machines.settings.min_machines:
        # A pool that gets no request does not count as serving, and keeps these on all the same.
        wanted = np.maximum(wanted, machines.least_on * situation.working_servers)
    if serving.machines is not None:
        wanted = np.maximum(wanted, serving.machines * situation.working_servers)
    powered = within_the_limit(situation, machines.powered(wanted, load))
    return Pools(Load(float(requests), load), powered)


def _without_dead_routers(situation: Situation, routes: Routes) -> Routes:
    """The routes, less the path between a client and a server on one router that is down.

    Such a pair needs no link, so a policy joins it even then.
    """
    network = situation.network
    alive = situation.alive[network.servers]
    if alive.all():
        return routes
    dead = ((network.clients[:, np.newaxis] == network.servers) & ~alive).ravel()
    return replace(routes, paths=routes.paths.swapped(dead, Paths.of([()] * len(dead))))


def _with_held_paths(situation: Situation, routes: Routes) -> Routes:
    """The routes, with the last plan's path for each pair that only `held` links still join."""
    network, previous = situation.network, situation.previous
    if situation.held is None or previous is None or routes.paths.joined.all():
        return routes
    intact = previous.paths.total(network, ~(situation.usable | situation.held)) == 0
    paths = routes.paths.swapped(intact & ~routes.paths.joined, previous.paths)
    used = paths.links_used(network)
    return replace(
        routes, paths=paths, links_on=routes.links_on | used, offered=routes.offered | used
    )


def _defensive_copy(situation: Situation) -> Situation:
    """A copy of the situation to hand to a policy, or the situation itself if none writes.

    A policy that writes into its inputs must not change what is checked and booked. Any policy may
    hand the situation on to another, so all of them must be `read_only` to do without the copy.
    """
    if all(traits(situation.scenario, key).read_only for key in _PLANNING_KEYS):
        return situation
    outlook = situation.foreseen
    if outlook:
        application = _copied(outlook.outside) if outlook.outside else None
        outlook = _copied(outlook, outside=application, soon=deepcopy(outlook.soon))
    return _copied(situation, foreseen=outlook, serving=_copied(situation.serving))


def _copied(record: Record, **others: Any) -> Record:
    """A copy of a record with its own arrays, and with `others` in place of those fields."""
    values = {name: getattr(record, name) for name in record.__dataclass_fields__} | others
    for name, value in values.items():
        if isinstance(value, np.ndarray):
            values[name] = value.copy()
    return type(record)(**values)
