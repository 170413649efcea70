"""What each router and port draws: the power model, with a table's values in their places."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from agents.power import PowerModel
from common.arrays import Bools, Floats, Ints
from controller.world.network import Network


@dataclass(frozen=True, eq=False)
class Ratings:
    """What routers and their ports draw.

    `idle_w` is by router, with no link on. `card_w` and `w_per_mbit_s` are by link and end.
    """

    network: Network
    idle_w: Floats
    card_w: Floats
    w_per_mbit_s: Floats

    def router_w(self, awake: Bools, members_on: Ints, load_mbit_s: Floats | None = None) -> Floats:
        """What each router draws. `load_mbit_s` is by link, both ways together."""
        ports_w = self.card_w * members_on[:, np.newaxis]
        if load_mbit_s is not None:
            ports_w = ports_w + self.w_per_mbit_s * load_mbit_s[:, np.newaxis]
        return np.asarray(awake * (self.idle_w + self.network.at_routers(ports_w)))


@lru_cache(maxsize=8)
def ratings_of(network: Network, power: PowerModel) -> Ratings:
    def values(key: str, shape: tuple[int, ...] = network.links.shape) -> Floats:
        given = (network.own_power or {}).get(key, np.full(shape, np.nan))
        return np.where(np.isnan(given), getattr(power, key), given)

    idle_w = values("chassis_w", (network.size,)) * network.has_map
    card_w = values("line_card_w")
    if power.cut_transceivers:
        card_w += values("transceiver_w")
    else:
        idle_w += network.at_routers(values("transceiver_w") * network.members[:, np.newaxis])
    j_per_bit = values("j_per_bit") + values("j_per_packet") / (8 * power.packet_bytes)
    return Ratings(network, idle_w, card_w, j_per_bit * 1e6)
