"""Which clients and servers the traffic on the ports belongs to."""

from typing import NamedTuple

import numpy as np

from common.arrays import Floats
from controller.world.network import Network
from controller.world.paths import Paths

_ROUNDS = 100


class PortRates(NamedTuple):
    """Mbit/s that the switches send: over each arc, to each server, and to each client."""

    arcs: Floats
    servers: Floats
    clients: Floats


def estimate_rates(network: Network, paths: Paths, seen: PortRates) -> Floats:
    """Two rows by pair: to the server, and from it. They explain at least each used arc's rate.

    Ports do not say whose bytes they count. This is the likeliest split, by the
    expectation-maximisation rule for network tomography (Vardi, 1996).
    """
    pairs, arcs = np.arange(len(paths.hops)), paths.arcs(network)
    by_hop, (clients, servers) = np.repeat(pairs, paths.hops), np.divmod(pairs, len(seen.servers))
    counted, first_host = np.concatenate(seen), len(seen.arcs)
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
