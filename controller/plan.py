"""What a planner is given, and what it decides."""

from dataclasses import dataclass

from controller.demand.requests import Forecast
from controller.network import Network
from controller.paths import Paths
from controller.routing import ROUTING
from controller.scenario.model import Scenario
from weather.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Routes:
    """A sleep policy's answer. `offered` are the links that routing was free to choose from."""

    paths: Paths
    links_on: Bools
    offered: Bools


@dataclass(frozen=True, eq=False)
class Placement:
    """`chunks` is the powered size of each router's cache, and `serving` each server's state."""

    chunks: Ints
    serving: Bools


@dataclass(frozen=True, eq=False)
class Plan:
    """One epoch's decisions, with the reports that they rest on."""

    hour: int
    green_ratio: Floats
    reporting: Bools
    routes: Routes
    awake: Bools
    placement: Placement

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
    whose agent is silent. Those count as brown, and have no cache.
    """

    network: Network
    scenario: Scenario
    hour: int
    supply_w: Floats
    green_ratio: Floats
    forecast: Forecast
    usable: Bools
    alive: Bools
    reporting: Bools
    previous: Plan | None = None

    def route(self, links: Bools) -> Paths:
        """The scenario's routing policy, kept to `links`."""
        routing, graph = self.scenario.routing, self.network.graph
        within = graph if links.all() else graph.within(links)
        return ROUTING[routing.policy](self.network, within, self.green_ratio, routing.alpha)
