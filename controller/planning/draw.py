"""What a plan draws. Policies, the bound and the ledger all cost it here."""

import numpy as np

from agents.power import Device
from common.arrays import Bools, Floats
from common.units import SECONDS_PER_HOUR
from controller.planning.plan import Placement
from controller.scenario.model import Scenario
from controller.world.network import Network


def site_draw_w(
    network: Network,
    scenario: Scenario,
    awake: Bools,
    links_on: Bools,
    placement: Placement,
    was_awake: Bools | None = None,
) -> Floats:
    """Watts by device and router. Waking since `was_awake` is spread over the hour."""
    serving = np.zeros(network.size, dtype=bool)
    serving[network.servers] = placement.serving
    cache_share = placement.chunks / max(1, scenario.caching.chunks_per_router)
    draw_w = scenario.power.draw_w(awake, network.line_cards(links_on), cache_share, serving)
    if was_awake is not None:
        woken = awake & ~was_awake
        draw_w[Device.ROUTER] += woken * scenario.sleep.wake_energy_j / SECONDS_PER_HOUR
    return draw_w
