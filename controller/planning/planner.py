"""The one planner. It is a pure function, so the daemon and the simulator decide alike."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from controller.planning import limits, steady
from controller.planning.as_shown import as_shown
from controller.planning.calls import PolicyCalls
from controller.planning.check import checked_routes
from controller.planning.limits import Breaches
from controller.planning.plan import Intact, Placement, Plan, Pools, Routes, Serving
from controller.planning.policies import traits
from controller.planning.serving import ServingPolicy
from controller.planning.serving.reach import Reach
from controller.planning.situation import Situation
from controller.planning.sleep import never
from controller.planning.starts import within_the_limit
from controller.scenario.model import Scenario
from controller.world.demand.requests import server_shares
from controller.world.pairs import pairs_of
from controller.world.paths import Paths
from controller.world.pools import Load


def make_plan(situation: Situation) -> Plan:
    """This epoch's plan. Raises PolicyError if a policy raises, or breaks a rule in check.py."""
    return steady.held_plan(situation) or OpenPlan(situation).finish()


class _Draft(NamedTuple):
    """Routes and shares that go together, with the limits on links that they would break."""

    routes: Routes
    serving: Serving
    overloaded: Breaches


class OpenPlan:
    """A plan whose links are chosen, and whose shares are not yet. A stepper pauses here."""

    def __init__(self, situation: Situation) -> None:
        self._real_green_ratio = situation.green_ratio
        self._situation = situation = as_shown(situation).for_planning()
        self._calls = PolicyCalls(situation.scenario)
        self._routes = self._sleep(situation)
        self._kept = steady.routes_to_keep(situation, self._routes)
        self._first_reach = _reach(situation, self._kept or self._routes)

    @property
    def scenario(self) -> Scenario:
        return self._situation.scenario

    def serving_arguments(self) -> tuple[Situation, Reach]:
        """What a serving policy would be handed first, as copies that may be written into."""
        return self._calls.serving_arguments(self._situation, self._first_reach)

    def finish(self, serve: ServingPolicy | None = None) -> Plan:
        """Choose the shares, by `serve` or else by the scenario's policy, and all that follows."""
        routes, serving, overloaded = self._routes_and_serving(serve)
        situation = replace(self._situation, serving=serving)
        placement = self._calls.placement(situation, routes)
        if placement.redirect is not None:
            serving = Serving.redirected(situation.network, placement.redirect)
            overloaded = limits.expected_link_breaches(situation, routes, serving)
        powered = _pools(situation, serving, placement)
        breaches = _breaches(situation, routes, serving, powered, overloaded)
        awake = situation.awake(routes)
        switched_at = np.full(len(awake), -np.inf)
        if previous := situation.previous:
            unchanged = awake == previous.awake
            switched_at = np.where(unchanged, previous.switched_at, situation.elapsed_hours)
        working_servers = situation.working_servers | placement.serving
        recollection = situation.recollection
        return Plan(
            situation.hour,
            self._real_green_ratio,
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
            recollection.left(self._calls.owners if previous and previous.memories else ()),
            tuple(recollection.notes.values()),
        )

    def _routes_and_serving(self, serve: ServingPolicy | None) -> _Draft:
        """Choose the shares, and with them the links that sleep.

        Links sleep for the last epoch's shares. If this epoch's overload them, the shares are
        chosen with all links on, and the sleep policy is asked again.
        """
        situation = self._situation

        def shared_out(reach: Reach) -> _Draft:
            serving = self._calls.serving(situation, reach, serve)
            return _draft(situation, reach, _with_silent_clients(situation, serving))

        first = shared_out(self._first_reach)
        if self._kept and first.overloaded:
            first = shared_out(_reach(situation, self._routes))
        second_try = first.overloaded and first.serving.shares is not None
        if not (second_try and traits(situation.scenario, "sleep.policy").keeps_limits):
            return first
        all_on = shared_out(_reach(situation, checked_routes(situation, never.choose(situation))))
        routes = self._sleep(replace(situation, serving=all_on.serving))
        second = _draft(situation, _reach(situation, routes), all_on.serving)
        return min(second, all_on, key=lambda draft: len(draft.overloaded))

    def _sleep(self, situation: Situation) -> Routes:
        has_links = situation.network.has_map
        return self._calls.sleep(situation) if has_links else never.choose(situation)


def _reach(situation: Situation, routes: Routes) -> Reach:
    return Reach(situation, _without_dead_routers(situation, _with_held_paths(situation, routes)))


def _draft(situation: Situation, reach: Reach, serving: Serving) -> _Draft:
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


def _with_silent_clients(situation: Situation, serving: Serving) -> Serving:
    """With no agent to send them elsewhere, a silent client's requests go to each item's home."""
    network = situation.network
    silent = (situation.alive & ~situation.reporting)[network.clients]
    if serving.shares is not None and silent.any():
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
