"""With no map there is nothing to choose: a request goes straight from its site to the server's."""

from functools import lru_cache

import numpy as np

from common.arrays import Bools
from controller.world.network import Network
from controller.world.paths import Paths


def paths(network: Network, alive: Bools) -> Paths:
    """The path of each pair that has a round trip, and whose two sites are `alive`."""
    return _paths(network, alive.tobytes())


# Paths keep what was worked out from them, so every epoch should get the same ones.
@lru_cache(maxsize=4)
def _paths(network: Network, alive: bytes) -> Paths:
    assert network.round_trips_ms is not None
    grids = np.meshgrid(network.clients, network.servers, indexing="ij")
    ends = np.stack(grids, axis=-1).reshape(-1, 2)
    working = np.frombuffer(alive, dtype=bool)[ends].all(axis=1)
    joined = working & np.isfinite(network.round_trips_ms).ravel()
    passed = np.column_stack([joined, joined & (ends[:, 0] != ends[:, 1])])
    return Paths(np.append(0, np.cumsum(passed.sum(axis=1))), ends[passed])
