"""What each single failure would do, before anything wakes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.compiled import compiled, lean
from controller.planning.loads.rates import ROUNDING, Rates, capacity_mbit_s
from controller.planning.loads.routed import RoutedTraffic, fail, new_routed, peak, spread
from controller.planning.redundancy import bridges
from controller.planning.traits import LinkCosts
from controller.world.network import Network
from controller.world.paths import Paths


@dataclass(frozen=True, eq=False)
class Failures:
    """What the failure of one member of each link would do.

    `after` has the highest utilisation of any arc, and `disconnected` the number of pairs that are
    cut off, both by the link that fails. Pairs do not count if the same failure would cut them off
    with all links on. `by_arc` has each arc's highest utilisation after any failure.
    """

    after: Floats
    disconnected: Ints
    by_arc: Floats

    @property
    def fatal(self) -> Bools:
        """Mark the links whose failure would overload another, or leave a pair with no path."""
        return (self.after > ROUNDING) | (self.disconnected > 0)

    @property
    def worst(self) -> int:
        """The link whose failure cuts off the most pairs, and then loads an arc the most."""
        return int(np.lexsort((-self.after, -self.disconnected))[0])


def failures(
    network: Network, rates: Rates, costs: LinkCosts, members_on: Ints, usable: Bools
) -> Failures:
    """The effect of each failure, if traffic then takes the cheapest paths by `costs`."""
    capacity = capacity_mbit_s(network, members_on)
    spared = spared_mbit_s(network, members_on)
    routed = new_routed(network, rates, costs)
    after, disconnected, by_arc = _fail_each_link(routed, members_on > 0, capacity, spared)
    return Failures(after, disconnected * ~bridge_links(network, usable), by_arc)


def rerouted_failures(
    network: Network,
    rates: Rates,
    reroute: Callable[[Bools], Paths],
    members_on: Ints,
    usable: Bools,
) -> Failures:
    """The effect of each failure under any routing policy, which is asked anew each time."""
    on = members_on > 0
    spared = spared_mbit_s(network, members_on)
    before = reroute(on)
    used = before.links_used(network)
    after = np.zeros((len(on), len(spared)))
    disconnected = np.zeros(len(on), dtype=np.int64)
    for link in np.flatnonzero(on).tolist():
        arcs = slice(2 * link, 2 * link + 2)
        capacity = capacity_mbit_s(network, members_on)
        paths = before
        if spared[2 * link]:
            capacity[arcs] = spared[arcs]
        elif used[link]:
            paths = reroute(on & (np.arange(len(on)) != link))
        after[link] = rates.loads(network, paths).max(axis=0) / capacity
        disconnected[link] = (before.joined & ~paths.joined).sum()
    disconnected *= ~bridge_links(network, usable)
    return Failures(after.max(axis=1), disconnected, after.max(axis=0))


def spared_mbit_s(network: Network, members_on: Ints) -> Floats:
    """The capacity that each arc keeps if one member of its link fails."""
    if network.bundles is None:
        return np.zeros(2 * len(network.links))
    return network.bundles.after_failure_mbit_s(members_on)


def bridge_links(network: Network, usable: Bools) -> Bools:
    """The links whose failure parts the network, even with all usable links on."""
    graph = network.graph
    found = bridges(graph.starts, graph.neighbours, graph.links, usable)
    return np.asarray(found & (network.members == 1))


@lean
def utilisation_after(
    routed: RoutedTraffic, on: Bools, link: int, capacity: Floats, spared: Floats, found: Floats
) -> int:
    """Fill `found` with each arc's utilisation after a link fails. Returns the pairs cut off.

    A bundle that keeps a member keeps its traffic.
    """
    whole = not spared[2 * link]
    disconnected = fail(routed, on, link) if whole else 0
    for arc in range(len(found)):
        if arc >> 1 == link:
            found[arc] = 0 if whole else peak(routed.load, arc) / spared[arc]
        else:
            found[arc] = peak(routed.after if whole else routed.load, arc) / capacity[arc]
    return disconnected


@compiled
def _fail_each_link(
    routed: RoutedTraffic, on: Bools, capacity: Floats, spared: Floats
) -> tuple[Floats, Ints, Floats]:
    after = np.zeros(len(on))
    disconnected = np.zeros(len(on), dtype=np.int64)
    by_arc = np.zeros(len(capacity))
    found = np.zeros(len(capacity))
    spread(routed, on)
    for link in range(len(on)):
        if on[link]:
            disconnected[link] = utilisation_after(routed, on, link, capacity, spared, found)
            for arc in range(len(found)):
                after[link] = max(after[link], found[arc])
                by_arc[arc] = max(by_arc[arc], found[arc])
    return after, disconnected, by_arc
