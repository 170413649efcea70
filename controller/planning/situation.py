"""What a planner is given."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.minutes import MINUTES_PER_HOUR, WHOLE_HOUR, Span
from common.registry import Policy, Registry
from controller.planning.check_paths import check_paths
from controller.planning.memory import Memory, Recollection, owner
from controller.planning.outlook import Outlook
from controller.planning.plan import Plan, Routes, Serving
from controller.planning.policy_errors import running_policy
from controller.planning.routing import ROUTING, direct
from controller.scenario.model import Scenario
from controller.world.batteries import Batteries
from controller.world.demand.requests import Forecast
from controller.world.network import Network
from controller.world.pairs import pairs_of
from controller.world.paths import Paths
from controller.world.pools import Machines, machines_of


@dataclass(frozen=True, eq=False)
class Metered:
    """Live traffic by client and server, as the port counters suggest: to the server, and from it.

    After an overload or a heavy flow, and until a calm, `kept` has the members that must stay on.
    """

    up_mbit_s: Floats
    down_mbit_s: Floats
    kept: Ints | None = None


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
    recollection: Recollection = field(default_factory=Recollection)

    def __repr__(self) -> str:
        """Name only the time, since all of a situation's fields would flood a notebook's cell."""
        when = self.scenario.calendar.label(self.hour, self.span.start)
        return f"<Situation of hour {self.hour}, {when}>"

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
        recollection = Recollection(self.previous.memories if self.previous else {})
        return replace(self, memory={}, recollection=recollection)

    def with_memory_of(self, owner: str) -> "Situation":
        return replace(self, memory=self.recollection.recall(owner))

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
        # Only a policy that takes the situation can get to a memory.
        keywords = ROUTING.keywords(routing.policy)
        takes_situation = "situation" in keywords
        remembering = owner("routing.policy", routing.policy)
        with running_policy(self.scenario, "routing.policy", self.hour):
            given = self.with_memory_of(remembering) if takes_situation else self
            policy = given.policy(ROUTING, routing.policy)
            paths = policy(network, within, self.green_ratio.copy(), routing.alpha)
            check_paths(network, paths, links, links, "in the graph that it was given")
            # The first call routes the plan. Later ones try other links out, or reckon failures.
            if takes_situation and not self.recollection.has_written(remembering):
                self.recollection.keep(remembering, given.memory)
        return paths

    def awake(self, routes: Routes) -> Bools:
        """The working routers that have a host or a powered link, or are kept `idle`."""
        awake = pairs_of(self.network).view.has_host.copy()
        awake[self.network.links.compress(routes.links_on, axis=0)] = True
        if len(routes.idle):
            awake[list(routes.idle)] = True
        return awake & self.alive
