"""Paths between the hosts that no plan joins, so that any can reach any other."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from controller.backends.sdn.openflow.wiring import Attachment, RouterWiring, Wiring
from controller.planning.plan import Plan
from controller.planning.routing import cheapest
from controller.world.network import Network

# Routers times hosts may come to this many. Beyond that, flows for the routers' own addresses would
# slow every rollout.
MOST_ROUTER_PAIRS = 2500


def joins_routers(wiring: Wiring) -> bool:
    hosts = sum(len(router.hosts) - 1 for router in wiring.routers)
    return len(wiring.routers) * hosts <= MOST_ROUTER_PAIRS


def other_paths(network: Network, plan: Plan, with_routers: bool) -> Iterator[tuple[int, ...]]:
    """The paths of fewest powered links among the awake clients, and among the awake servers.

    `with_routers` gives the paths among all awake routers instead.
    """
    groups = [np.arange(network.size)] if with_routers else [network.clients, network.servers]
    powered = network.graph.within(plan.links_on)
    costs = cheapest.hops(network)
    for group in groups:
        ends = group[plan.awake[group]]
        if len(ends):
            view = replace(network, clients=ends, servers=ends)
            yield from filter(None, cheapest.paths(view, powered, costs))


def other_pairs(
    here: RouterWiring, there: RouterWiring, with_routers: bool
) -> Iterator[tuple[Attachment, Attachment]]:
    """The pairs of a sender at one router and a receiver at the other that no plan joins."""
    for near, far in ((here.client, there.client), (here.server, there.server)):
        if near and far and near is not far:
            yield near, far
    if with_routers:
        yield from ((here.cache, host) for host in there.hosts[1:])
        yield from ((host, there.cache) for host in here.hosts[1:])
