"""What one booked hour leaves to the next."""

from typing import Any, NamedTuple

import numpy as np

from common.arrays import Bools, Floats, Ints
from controller.planning.plan import Plan
from controller.world.network import Network

# Of what had failed, or has no hour behind it. Coming on is then no waking, and no start.
UNKNOWN = -1


class EndState(NamedTuple):
    """By router: our charge, the baseline's, and 1 if `awake`. By server: the machines `powered`.

    `starts` has those of all pools in each hour of the last week.
    """

    stored_j: Floats
    baseline_stored_j: Floats
    awake: Ints
    powered: Ints
    starts: tuple[int, ...] = ()

    @classmethod
    def first(cls, network: Network) -> "EndState":
        empty = np.zeros(network.size)
        return cls(
            empty, empty, np.full(network.size, UNKNOWN), np.full(len(network.servers), UNKNOWN)
        )

    def was_awake(self, plan: Plan) -> Bools:
        return np.where(plan.intact.routers & (self.awake != UNKNOWN), self.awake > 0, plan.awake)

    def started(self, powered: Ints) -> Ints:
        return np.where(self.powered == UNKNOWN, 0, np.maximum(0, powered - self.powered))

    def dump(self, name: str) -> dict[str, Any]:
        """The pools stand apart, since a state from before they were kept lacks them."""
        return {
            name: np.array(self[:3]).tolist(),
            f"{name}_pools": [self.powered.tolist(), self.starts],
        }

    @classmethod
    def taken_from(cls, dumped: dict[str, Any], name: str, network: Network) -> "EndState":
        (stored_j, baseline_j, awake), first = np.array(dumped.pop(name)), cls.first(network)
        powered, starts = dumped.pop(f"{name}_pools", ((), ()))
        same_servers = len(powered) == len(network.servers)
        return cls(
            stored_j,
            baseline_j,
            awake.astype(np.int64),
            np.array(powered) if same_servers else first.powered,
            tuple(starts),
        )
