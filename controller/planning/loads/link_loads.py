"""What some traffic puts on a plan's links, beside what it would with all working links on."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from common.arrays import Bools, Floats, Ints
from controller.planning.loads.failures import Failures, failures, rerouted_failures
from controller.planning.loads.rates import Rates, capacity_mbit_s, link_costs, plain_paths
from controller.planning.plan import Routes
from controller.planning.routing import cheapest
from controller.scenario.model import Scenario
from controller.world.network import Network
from controller.world.paths import Paths


@dataclass(frozen=True, eq=False)
class LinkLoads:
    """The load of some traffic under a plan, and with all usable links on.

    Loads are by matrix and arc. `reroute` runs the routing policy, and is used if that policy
    declares no link costs.
    """

    network: Network
    scenario: Scenario
    routes: Routes
    rates: Rates
    usable: Bools
    reroute: Callable[[Bools], Paths] | None

    @cached_property
    def members_on(self) -> Ints:
        return self.routes.members(self.network)

    @cached_property
    def members_usable(self) -> Ints:
        return np.asarray(self.network.members * self.usable)

    @cached_property
    def paths(self) -> Paths:
        if self.network.matrix_pairs is not None and not self.routes.all_paths:
            # A blind plan that has outlived a restart lacks a matrix's paths.
            return self._routed(self.routes.links_on)
        return self.routes.every_path

    @cached_property
    def loads_mbit_s(self) -> Floats:
        return self.rates.loads(self.network, self.paths)

    @cached_property
    def all_on_loads_mbit_s(self) -> Floats:
        return self.rates.loads(self.network, self._routed(self.members_usable > 0))

    @cached_property
    def utilisation(self) -> Floats:
        """Each link's utilisation, in its busier direction and its busiest matrix."""
        return self._peaks(self.loads_mbit_s, self.members_on)

    @cached_property
    def all_on_utilisation(self) -> Floats:
        return self._peaks(self.all_on_loads_mbit_s, self.members_usable)

    @cached_property
    def failures(self) -> Failures:
        return self._failures(self.members_on)

    @cached_property
    def all_on_failures(self) -> Failures:
        return self._failures(self.members_usable)

    def means_mbit_s(self) -> tuple[Floats, Floats]:
        """Each link's mean load, both ways together: under the plan, and with all links on."""
        planned, all_on = (
            loads.mean(axis=0).reshape(-1, 2).sum(axis=1)
            for loads in (self.loads_mbit_s, self.all_on_loads_mbit_s)
        )
        return planned, all_on

    def matrix_mbit_s(self) -> tuple[float, float]:
        """The matrices' mean total, and the part of it that has no path."""
        by_pair = self.rates.there.mean(axis=0)
        return float(by_pair.sum()), float(by_pair[~self.paths.joined].sum())

    def _routed(self, links: Bools) -> Paths:
        costs = link_costs(self.scenario)
        if self.reroute and not costs:
            return self.reroute(links)
        return plain_paths(self.network, costs or cheapest.hops, links)

    def _peaks(self, loads: Floats, members_on: Ints) -> Floats:
        by_arc = loads.max(axis=0) / capacity_mbit_s(self.network, members_on)
        return np.asarray(by_arc.reshape(-1, 2).max(axis=1))

    def _failures(self, members_on: Ints) -> Failures:
        costs = link_costs(self.scenario)
        usable = self.members_usable > 0
        # Rerouting runs the policy once for each link, so it is done only where the limit asks.
        if self.reroute and not costs and self.scenario.sleep.survive_failure:
            return rerouted_failures(self.network, self.rates, self.reroute, members_on, usable)
        return failures(self.network, self.rates, costs or cheapest.hops, members_on, usable)
