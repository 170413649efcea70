"""What the user's command is told: how many machines to have on, and where requests should go."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from common.arrays import Floats, Ints
from controller.backends.services.balancers import as_shares
from controller.planning.routing import fastest
from controller.world.network import Network

Stage = Literal["start", "move", "stop", "hand-back"]
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Orders:
    """Machines by pool, and shares by client and pool. Names outlast a change of the scenario."""

    machines: dict[str, int] = field(default_factory=dict)
    shares: dict[str, dict[str, float]] = field(default_factory=dict)

    @classmethod
    def of(cls, network: Network, machines: Ints, shares: Floats) -> "Orders":
        clients, pools = network.named(network.clients), network.named(network.servers)
        rows = (dict(zip(pools, row, strict=True)) for row in shares.tolist())
        return cls(
            dict(zip(pools, machines.tolist(), strict=True)), dict(zip(clients, rows, strict=True))
        )

    def as_json(self, stage: Stage, time: str) -> dict[str, object]:
        return {"version": FORMAT_VERSION, "time": time, "stage": stage, **vars(self)}

    def machines_by_pool(self, network: Network, sizes: Ints) -> Ints:
        """The machines of each pool. One that was never given an order is taken to be all on."""
        pools = zip(network.named(network.servers), sizes.tolist(), strict=True)
        return np.array([min(size, self.machines.get(pool, size)) for pool, size in pools])

    def shares_by_pair(self, network: Network) -> Floats:
        """The shares. A client that was never given any is taken to use its nearest pool."""
        pools = network.named(network.servers)
        rows = (self.shares.get(client, {}) for client in network.named(network.clients))
        shares = np.array([[row.get(pool, 0.0) for pool in pools] for row in rows])
        is_given = shares.any(axis=1, keepdims=True)
        return np.where(is_given, as_shares(shares), nearest_pools(network))


def nearest_pools(network: Network) -> Floats:
    """The shares that send each client to its nearest pool."""
    trips_ms = fastest.within(network, network.graph).round_trip_ms(network)
    nearest = trips_ms.reshape(len(network.clients), -1).argmin(axis=1)
    return np.asarray(np.eye(len(network.servers))[nearest])
