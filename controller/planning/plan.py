"""What a planner is given, and what it decides."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from agents.caching.settings import Caching
from common.arrays import Bools, Floats, Ints
from common.registry import Policy, Registry
from controller.planning.blame import blaming
from controller.planning.check_paths import check_paths
from controller.planning.routing import ROUTING
from controller.scenario.model import Scenario
from controller.world.demand.requests import Forecast
from controller.world.network import Network
from controller.world.paths import Paths
from controller.world.pools import Load


@dataclass(frozen=True, eq=False)
class Routes:
    """A sleep policy's answer.

    `offered` are the links that routing was free to choose from. `idle` routers stay awake even
    with no link, and `unmet` names the limits that could not be kept.
    """

    paths: Paths
    links_on: Bools
    offered: Bools
    idle: tuple[int, ...] = ()
    unmet: tuple[str, ...] = ()


@dataclass(frozen=True)
class Fill:
    """The cache at `path[0]` fetches those `items` that it lacks from the server at `path[-1]`."""

    path: tuple[int, ...]
    items: tuple[int, ...]


@dataclass(frozen=True)
class Handover:
    """The cache at `path[0]` takes the best `chunks` of that at `path[-1]`, before it sleeps."""

    path: tuple[int, ...]
    chunks: int


@dataclass(frozen=True, eq=False)
class Placement:
    """`chunks` is the powered size of each router's cache, and `serving` each server's state.

    `pinned` caches hold what the fills name, and nothing else. With `redirect`, a request goes to
    each server with that probability, whichever one it names.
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
    take the servers in turn, so that counts match the shares, or are `drawn` at random.
    """

    shares: Floats | None = None
    drawn: bool = False

    def per_pair(self, forecast: Forecast, servers: int) -> Floats:
        """Requests before caching, in the order of `Paths`."""
        if self.shares is None:
            return forecast.per_pair(servers)
        return (forecast.per_client[:, np.newaxis] * self.shares).ravel()


@dataclass(frozen=True, eq=False)
class Pools:
    """The load that is expected, and the machines that each server powers for it."""

    load: Load
    machines: Ints


@dataclass(frozen=True, eq=False)
class Outlook:
    """The horizon, and what the last hour left behind.

    The first three are by hour, the present first, and then by router or client. The batteries'
    charge and size are by router. `measured` is the last hour's load, if there was one.
    """

    supply_w: Floats
    carbon_g_per_kwh: Floats
    requests: Floats
    stored_j: Floats
    battery_j: Floats
    measured: Load | None = None

    @property
    def miss_share(self) -> float:
        """The share of requests that is expected to get past the caches."""
        return self.measured.miss_share if self.measured else 1.0


@dataclass(frozen=True, eq=False)
class Plan:
    """One epoch's decisions, with the reports that they rest on.

    `switched_at` is the hour at which each router last woke or fell asleep.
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

    @property
    def paths(self) -> Paths:
        return self.routes.paths

    @property
    def links_on(self) -> Bools:
        return self.routes.links_on


@dataclass(frozen=True, eq=False)
class Situation:
    """All that a policy may know.

    `usable` and `alive` leave out the links and routers that failed, and `reporting` the routers
    whose agent is silent. Those count as brown, and have no cache. `forecast` takes an hour.
    `held` links work, but end at a switch that takes no new flow. They are not usable, and the
    planner keeps the last plan's paths over them where a policy finds no other.
    `serving` is decided after the routes, in time for placement.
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

    @cached_property
    def outlook(self) -> Outlook:
        """What is `foreseen`, or else this hour alone, with no batteries."""
        if self.foreseen:
            return self.foreseen
        carbon = np.full(self.network.size, float(self.scenario.carbon.g_per_kwh))
        now = (self.supply_w, carbon, self.forecast(self.hour).per_client)
        supply_w, carbon, requests = (own[np.newaxis] for own in now)
        return Outlook(supply_w, carbon, requests, *np.zeros((2, self.network.size)))

    @property
    def working_servers(self) -> Bools:
        alive = self.alive[self.network.servers]
        return alive if self.silent_servers is None else alive & ~self.silent_servers

    def policy(self, registry: Registry[Policy], name: str) -> Policy:
        """With its own keys, and with this situation if it has a keyword for that."""
        return registry.bound(name, self.scenario.plugins.get(name, {}), situation=self)

    def route(self, links: Bools) -> Paths:
        """The scenario's routing policy, kept to `links`."""
        routing, graph = self.scenario.routing, self.network.graph
        within = graph if links.all() else graph.within(links)
        with blaming(self.scenario, "routing.policy", self.hour):
            policy = self.policy(ROUTING, routing.policy)
            paths = policy(self.network, within, self.green_ratio.copy(), routing.alpha)
            check_paths(self.network, paths, within, links, "in the graph that it was given")
        return paths

    def awake(self, routes: Routes) -> Bools:
        awake = self.network.has_host | (self.network.line_cards(routes.links_on) > 0)
        awake[list(routes.idle)] = True
        return awake & self.alive
