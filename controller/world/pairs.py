"""The pairs of routers that need a path: each client with each server, and those of a matrix."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from common.arrays import Bools, Ints
from common.errors import InputError
from controller.world.network import UNREACHABLE, Network

# A plan takes about 200 bytes for each path and 60 for each hop, so these fit in 2 GB together.
MAX_PATHS, MAX_HOPS = 1_000_000, 15_000_000
# Routing keeps every router's distance from every server.
MAX_DISTANCES = 20_000_000


@dataclass(frozen=True, eq=False)
class Pairs:
    """The pairs that need a path, laid out so that any routing policy can route them.

    `view` is the network with every source as a client and every target as a server. `content` has
    the positions of the real clients and servers among the view's pairs, and `matrix` the positions
    of a traffic matrix's pairs.
    """

    view: Network
    content: Ints
    matrix: Ints

    @cached_property
    def wanted(self) -> Bools:
        """Mark the pairs of `view` that carry content or a matrix's traffic, and so need a path."""
        flags = np.zeros(len(self.view.clients) * len(self.view.servers), dtype=bool)
        flags[self.content] = flags[self.matrix] = True
        return flags


@lru_cache(maxsize=8)
def pairs_of(network: Network) -> Pairs:
    clients, servers = network.clients, network.servers
    if network.matrix_pairs is None:
        return Pairs(network, np.arange(len(clients) * len(servers)), np.empty(0, dtype=np.int64))
    senders, receivers = network.matrix_pairs.T
    sources, targets = np.union1d(clients, senders), np.union1d(servers, receivers)

    def positions(starts: Ints, ends: Ints) -> Ints:
        return np.ravel(sources.searchsorted(starts) * len(targets) + targets.searchsorted(ends))

    view = replace(network, clients=sources, servers=targets, matrix_pairs=None)
    return Pairs(view, positions(clients[:, np.newaxis], servers), positions(senders, receivers))


def require_room_for_paths(network: Network, source: str) -> None:
    """Refuse a network whose paths would take too much memory.

    Memory goes by the paths, and not by the routers. Each count is checked before the next is made.
    """
    sources, targets = network.clients, network.servers
    fix = "Give fewer network.clients or network.servers"
    if network.matrix_pairs is not None:
        senders, receivers = network.matrix_pairs.T
        sources, targets = np.union1d(sources, senders), np.union1d(targets, receivers)
        fix += ", or a matrix of fewer routers"

    def require(number: int, what: str, most: int) -> None:
        if number > most:
            raise InputError(source, f"needs {number:,} {what}, and the limit is {most:,}. {fix}.")

    ends = f"from {len(sources):,} routers to {len(targets):,}"
    require(len(sources) * len(targets), f"paths, {ends}", MAX_PATHS)
    to_targets = f"distances, from each router to {len(targets):,} others"
    require(network.size * len(targets), to_targets, MAX_DISTANCES)
    hops = pairs_of(network).view.shortest_hops
    require(int(hops[hops != UNREACHABLE].sum()), f"hops in all its paths, {ends}", MAX_HOPS)
