"""What a planner is given, and what it decides."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from agents.caching.settings import Caching
from common.arrays import Bools, Floats, Ints
from common.minutes import MINUTES_PER_HOUR, WHOLE_HOUR, Span
from common.registry import Policy, Registry
from controller.planning.check_paths import check_paths
from controller.planning.memory import Memories, Memory, Recollection, owner
from controller.planning.policy_errors import running_policy
from controller.planning.routing import ROUTING, direct
from controller.planning.track_record import TrackRecord
from controller.scenario.model import Scenario
from controller.world.batteries import Batteries
from controller.world.demand.application import ApplicationTraffic
from controller.world.demand.requests import Forecast
from controller.world.network import Network
from controller.world.pairs import pairs_of
from controller.world.paths import Paths
from controller.world.pools import Load, Machines, machines_of


@dataclass(frozen=True, eq=False)
class Routes:
    """A sleep policy's answer.

    `offered` are the links that routing was free to choose from. `idle` routers stay awake even
    with no link, and `unmet` names the limits that could not be kept. `members_on` says how many
    of each powered bundle are on, and without it all are. With a traffic matrix, `all_paths` has
    its pairs too. The planner fills `all_paths` in where a policy does not. `shortlist` has sets of
    links to be shown again in the next epoch, for a policy that does not use `situation.memory`.
    """

    paths: Paths
    links_on: Bools
    offered: Bools
    idle: tuple[int, ...] = ()
    unmet: tuple[str, ...] = ()
    members_on: Ints | None = None
    all_paths: Paths | None = None
    shortlist: Bools | None = None

    @classmethod
    def of_all(cls, network: Network, paths: Paths, links_on: Bools, offered: Bools) -> "Routes":
        """Routes from the paths of `Situation.route_all`, which include a traffic matrix's."""
        if network.matrix_pairs is None:
            return cls(paths, links_on, offered)
        return cls(paths.picked(pairs_of(network).content), links_on, offered, all_paths=paths)

    @property
    def every_path(self) -> Paths:
        return self.all_paths or self.paths

    def members(self, network: Network) -> Ints:
        """How many members of each link are on."""
        on = network.members
        if self.members_on is not None:
            on = self.members_on.clip(1, network.members)
        return np.asarray(on * self.links_on)

    def stretch(self, network: Network) -> float:
        return self.every_path.stretch(pairs_of(network).view)

    def most_extra_hops(self, network: Network) -> int:
        return int(self.every_path.extra_hops(pairs_of(network).view).max())


@dataclass(frozen=True)
class Fill:
    """The cache at `path[0]` fetches the `items` that it lacks from the server at `path[-1]`."""

    path: tuple[int, ...]
    items: tuple[int, ...]


@dataclass(frozen=True)
class Handover:
    """The cache at `path[0]` takes the best `chunks` of the one at `path[-1]`, which will sleep."""

    path: tuple[int, ...]
    chunks: int


@dataclass(frozen=True, eq=False)
class Placement:
    """A placement policy's answer.

    `chunks` is the powered size of each router's cache, and `serving` says which servers are on.
    `pinned` caches hold what the fills name, and nothing else. With `redirect`, a request goes to
    each server with that probability, whichever server it names.
    """

    chunks: Ints
    serving: Bools
    fills: tuple[Fill, ...] = ()
    handovers: tuple[Handover, ...] = ()
    pinned: bool = False
    redirect: Floats | None = None

    def caching(self, settings: Caching) -> Caching:
        return settings.model_copy(update={"strategy": "none"}) if self.pinned else settings


@dataclass(frozen=True, eq=False)
class Serving:
    """A serving policy's answer: the share of each client's requests that each server gets.

    `shares` is by client and server. With none, a request goes to its item's home server. Requests
    take the servers in turn, so that counts match the shares, or are `drawn` at random. Each pool
    powers what its load needs, or its `machines` if those are more.
    """

    shares: Floats | None = None
    drawn: bool = False
    machines: Ints | None = None

    @classmethod
    def redirected(cls, network: Network, redirect: Floats) -> "Serving":
        """The shares that a placement's `redirect` stands for, the same for every client."""
        return cls(np.tile(redirect / redirect.sum(), (len(network.clients), 1)), drawn=True)

    def per_pair(self, forecast: Forecast, servers: int) -> Floats:
        """The requests of each client and server before caching, in the order of `Paths`."""
        if self.shares is None:
            return forecast.per_pair(servers)
        return (forecast.per_client[:, np.newaxis] * self.shares).ravel()


@dataclass(frozen=True, eq=False)
class Pools:
    """The load that is expected, and the machines that each server powers for it."""

    load: Load
    machines: Ints


class Climatology(NamedTuple):
    """What a weather-blind plan is shown, by row of its horizon and router.

    `stored_j` is the charge that its batteries would hold had the supply always been so, and
    `spread_w` is the standard deviation of the true supply.
    """

    supply_w: Floats
    carbon_g_per_kwh: Floats
    price_per_kwh: Floats
    stored_j: Floats
    spread_w: Floats | None = None


class Soon(NamedTuple):
    """An outlook's forecasts for the rest of its first hour, with a row for each interval."""

    supply_w: Floats
    carbon_g_per_kwh: Floats
    requests: Floats
    price_per_kwh: Floats | None
    supply_spread_w: Floats | None


@dataclass(frozen=True, eq=False)
class Outlook:
    """The forecasts over the horizon, and what the last epoch left behind.

    `supply_w` and `carbon_g_per_kwh` are by hour and router, and `requests`, which are those of an
    hour, by hour and client. The present comes first. If plans are for less than an hour, that row
    is the plan's own interval, and `soon` has the others of the first hour.

    The batteries' charge and size are by router, and so are the means, which are the year's.
    `measured` is the last epoch's load, if there was one. `powered` has the machines that each pool
    had on, or -1 where a start would not count. `starts` has the starts of all pools in each hour
    of the last week, up to the present.

    `outside` is the application traffic that each hour is expected to bring, besides the scenario's
    demand. `requests` includes that traffic, and `measured` does not.

    `price_per_kwh` is by hour and router too. A timetable is shown what is `usual` in place of the
    forecasts, and then `supply_spread_w` says how far the true supply strays from that. `record` is
    what the plan has used so far of its risk of overload and its budget for the round trip.
    """

    supply_w: Floats
    carbon_g_per_kwh: Floats
    requests: Floats
    stored_j: Floats
    battery_j: Floats
    measured: Load | None = None
    powered: Ints | None = None
    starts: tuple[int, ...] = ()
    mean_supply_w: Floats | None = None
    mean_carbon_g_per_kwh: Floats | None = None
    outside: ApplicationTraffic | None = None
    price_per_kwh: Floats | None = None
    mean_price_per_kwh: Floats | None = None
    supply_spread_w: Floats | None = None
    usual: Climatology | None = None
    record: TrackRecord = field(default_factory=TrackRecord)
    soon: Soon | None = None

    def by_row(self) -> "Outlook":
        """The outlook with every row of the horizon: those of `soon` follow the present one."""
        if self.soon is None:
            return self
        joined: dict[str, Any] = {
            name: np.concatenate([hours[:1], rows, hours[1:]])
            for name, rows in self.soon._asdict().items()
            if rows is not None and (hours := getattr(self, name)) is not None
        }
        return replace(self, soon=None, **joined)

    def by_hour(self, soon: int) -> "Outlook":
        """The inverse of `by_row`, which sets so many rows aside as `soon`."""
        if not soon:
            return self
        aside: dict[str, Any] = dict.fromkeys(Soon._fields)
        hours: dict[str, Any] = {}
        for name in Soon._fields:
            if (rows := getattr(self, name)) is not None:
                aside[name] = rows[1 : 1 + soon]
                hours[name] = np.concatenate([rows[:1], rows[1 + soon :]])
        return replace(self, soon=Soon(**aside), **hours)

    @property
    def item_miss_share(self) -> float:
        """The share of requests for items that is expected to get past the caches."""
        return self.measured.miss_share if self.measured else 1.0

    @property
    def miss_share(self) -> float:
        """The share of all requests, with application traffic, that is expected to reach a pool."""
        if self.outside and (requests := self.requests[0].sum()):
            return float(self.misses[0].sum() / requests)
        return self.item_miss_share

    @property
    def misses(self) -> Floats:
        """The requests that are expected to reach a pool, by hour and client."""
        if not self.outside:
            return self.requests * self.item_miss_share
        return (self.requests - self.outside.requests) * self.item_miss_share + self.outside.missed


@dataclass(frozen=True, eq=False)
class Metered:
    """Live traffic by client and server, as the port counters suggest: to the server, and from it.

    After an overload or a heavy flow, and until a calm, `kept` has the members that must stay on.
    """

    up_mbit_s: Floats
    down_mbit_s: Floats
    kept: Ints | None = None


class Intact(NamedTuple):
    """The links, routers and servers that had not failed. One that has failed saves nothing."""

    links: Bools = np.ones(1, dtype=bool)
    routers: Bools = np.ones(1, dtype=bool)
    servers: Bools = np.ones(1, dtype=bool)


@dataclass(frozen=True, eq=False)
class Plan:
    """One epoch's decisions, with the reports that they rest on.

    The epoch is a `span` of an `hour`. `switched_at` is the time, in hours, at which each router
    last woke or fell asleep. `breaches` has the links or pools at which each of `routes.unmet` is
    broken. `reroute` gives the paths that the routing policy would take within some links.
    `memories` are what the policies leave for the next plan, and `notes` are for their author.
    """

    hour: int
    green_ratio: Floats
    reporting: Bools
    routes: Routes
    awake: Bools
    switched_at: Floats
    placement: Placement
    serving: Serving = field(default_factory=Serving)
    pools: Pools | None = None
    intact: Intact = field(default_factory=Intact)
    breaches: Mapping[str, Sequence[str]] = field(default_factory=dict)
    reroute: Callable[[Bools], Paths] | None = None
    span: Span = WHOLE_HOUR
    memories: Memories = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def paths(self) -> Paths:
        return self.routes.paths

    @property
    def links_on(self) -> Bools:
        return self.routes.links_on


@dataclass(frozen=True, eq=False)
class Situation:
    """All that a policy may know.

    `usable` and `alive` leave out the links and routers that failed. `reporting` leaves out the
    routers whose agent is silent, which count as brown and have no cache. `forecast` takes an hour,
    and gives the demand that can by now be expected of that hour, or of this one's `span`.

    The situation is `settled` if it follows on the `previous` plan's, and no setting, feed or fault
    has come between. A plan that is due on the hour, with an interval of 60, is never told so.

    `held` links work, but end at a switch that takes no new flow. They are not usable, and the
    planner keeps the last plan's paths over them where a policy finds no other. `closed_pairs`
    is by client and server, and marks those between which a real balancer sends no request. Where a
    real pool cannot start all its machines, `most_machines` takes the place of the pools' sizes.

    `serving` is decided after the routes, in time for placement. `matrices` has the Mbit/s that are
    forecast for this hour, by matrix and row of `network.matrix_pairs`.

    `memory` belongs to the policy that is handed the situation. What the policy leaves in it is
    there again in the next plan. The planner keeps it in the `recollection`.
    """

    network: Network
    scenario: Scenario
    hour: int
    supply_w: Floats
    green_ratio: Floats
    forecast: Callable[[int], Forecast]
    usable: Bools
    alive: Bools
    reporting: Bools
    previous: Plan | None = None
    held: Bools | None = None
    foreseen: Outlook | None = None
    silent_servers: Bools | None = None
    serving: Serving = field(default_factory=Serving)
    matrices: Floats | None = None
    metered: Metered | None = None
    span: Span = WHOLE_HOUR
    settled: bool = False
    closed_pairs: Bools | None = None
    most_machines: Ints | None = None
    memory: Memory = field(default_factory=dict)
    recollection: Recollection = field(default_factory=Recollection, repr=False)

    @property
    def elapsed_hours(self) -> float:
        """The time from the run's start to that of the span."""
        return self.hour + self.span.start / MINUTES_PER_HOUR

    @cached_property
    def outlook(self) -> Outlook:
        """The outlook that is `foreseen`, or else one of this hour alone, with no batteries."""
        if self.foreseen:
            return self.foreseen
        carbon = np.full(self.network.size, float(self.scenario.carbon.g_per_kwh))
        return Outlook(
            supply_w=self.supply_w[np.newaxis],
            carbon_g_per_kwh=carbon[np.newaxis],
            requests=self.forecast(self.hour).per_client[np.newaxis],
            stored_j=np.zeros(self.network.size),
            battery_j=np.zeros(self.network.size),
        )

    @property
    def batteries(self) -> Batteries:
        fitted = Batteries.of(self.network, self.scenario.battery)
        return replace(fitted, capacity_j=self.outlook.battery_j)

    @cached_property
    def machines(self) -> Machines:
        machines = machines_of(self.network, self.scenario)
        if self.most_machines is None:
            return machines
        return replace(machines, size=self.most_machines)

    @cached_property
    def headroom(self) -> float:
        """The share by which a pool's load should be able to pass its plan, for the risk."""
        risk = self.scenario.serving.overload_risk
        if risk == "none" or not self.machines.exist:
            return 0.0
        return float(self.outlook.record.risk.headroom(np.array([risk]))[0])

    @property
    def room(self) -> Floats:
        """The load that each pool may be planned for: its capacity, less the headroom."""
        return self.machines.capacity / (1 + self.headroom)

    @property
    def working_servers(self) -> Bools:
        alive = self.alive[self.network.servers]
        return alive if self.silent_servers is None else alive & ~self.silent_servers

    def for_planning(self) -> "Situation":
        """The situation for one more plan, which recalls what the previous one has left."""
        return self._with(
            recollection=Recollection(self.previous.memories if self.previous else {})
        )

    def with_memory_of(self, owner: str) -> "Situation":
        return self._with(memory=self.recollection.recall(owner))

    def _with(self, **fields: object) -> "Situation":
        """Like `replace`, but several times as fast, and the cached properties carry over."""
        copy = object.__new__(Situation)
        vars(copy).update(vars(self), **fields)
        return copy

    def policy(self, registry: Registry[Policy], name: str) -> Policy:
        """A policy with its own keys filled in, and this situation if it has such a keyword."""
        return registry.bound(name, self.scenario.plugins.get(name, {}), situation=self)

    def route(self, links: Bools) -> Paths:
        """The paths that the scenario's routing policy takes within `links`."""
        return self._route(self.network, links)

    def route_all(self, links: Bools) -> Paths:
        """The paths within `links` of the clients and servers, and of a traffic matrix's pairs."""
        pairs = pairs_of(self.network)
        paths = self._route(pairs.view, links)
        return paths if pairs.view is self.network else paths.only(pairs.wanted)

    def _route(self, network: Network, links: Bools) -> Paths:
        if not network.has_map:
            return direct.paths(network, self.alive)
        routing, graph = self.scenario.routing, network.graph
        if links.shape != (len(network.links),):
            raise ValueError("links must hold True or False for each link")
        within = graph if links.all() else graph.within(links)
        remembering = owner("routing.policy", routing.policy)
        with running_policy(self.scenario, "routing.policy", self.hour):
            given = self.with_memory_of(remembering)
            policy = given.policy(ROUTING, routing.policy)
            paths = policy(network, within, self.green_ratio.copy(), routing.alpha)
            check_paths(network, paths, links, links, "in the graph that it was given")
            # The first call routes the plan. Later ones try other links out, or reckon failures.
            if not self.recollection.has_written(remembering):
                self.recollection.keep(remembering, given.memory)
        return paths

    def awake(self, routes: Routes) -> Bools:
        """The working routers that have a host or a powered link, or are kept `idle`."""
        awake = pairs_of(self.network).view.has_host.copy()
        awake[self.network.links.compress(routes.links_on, axis=0)] = True
        if len(routes.idle):
            awake[list(routes.idle)] = True
        return awake & self.alive
