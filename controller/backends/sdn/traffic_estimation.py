"""Works out which clients and servers the traffic on the ports belongs to."""

from typing import NamedTuple

import numpy as np

from common.arrays import Floats
from controller.world.network import Network
from controller.world.paths import Paths

_ROUNDS = 100


class PortRates(NamedTuple):
    """The Mbit/s that the switches send: over each arc, to each server, and to each client."""

    arcs: Floats
    servers: Floats
    clients: Floats


def estimate_rates(network: Network, paths: Paths, seen: PortRates) -> Floats:
    """Estimate each pair's rate, in one row to the server and one row from it.

    Together the rates explain at least what was seen on each arc that a path uses.
    Ports do not say whose bytes they count. This is the likeliest split, by the
    expectation-maximisation rule for network tomography (Vardi, 1996).
    """
    pairs = np.arange(len(paths.hops))
    clients, servers = np.divmod(pairs, len(seen.servers))
    arcs = paths.arcs(network)
    by_hop = np.repeat(pairs, paths.hops)
    counted = np.concatenate(seen)
    first_host = len(seen.arcs)
    ports = np.concatenate(
        [arcs, arcs ^ 1, first_host + servers, first_host + len(seen.servers) + clients]
    )
    flows = np.concatenate([by_hop, by_hop + len(pairs), pairs, pairs + len(pairs)])
    least = np.full(2 * len(pairs), np.inf)
    np.minimum.at(least, flows, counted[ports])
    lengths = np.bincount(flows)
    # A cache answers part of the way, so a quiet port does not rule a flow out.
    rates = (least + 1e-3 * np.bincount(flows, counted[ports]) / lengths) * np.tile(paths.joined, 2)

    def shortfall() -> Floats:
        explained = np.bincount(ports, rates[flows], len(counted))
        return (counted / np.maximum(explained, 1e-12)).take(ports)

    for _ in range(_ROUNDS):
        rates *= np.bincount(flows, shortfall()) / lengths
    scale = np.ones(len(rates))
    np.maximum.at(scale, flows, shortfall() * (ports < first_host))
    return np.asarray(rates * scale).reshape(2, -1)
