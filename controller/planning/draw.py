"""What a plan draws."""

import numpy as np

from common.arrays import Bools, Floats
from controller.planning.plan import Placement
from controller.scenario.model import Scenario
from controller.world.network import Network


def site_draw_w(
    network: Network, scenario: Scenario, awake: Bools, links_on: Bools, placement: Placement
) -> Floats:
    """Watts by device and router."""
    serving = np.zeros(network.size, dtype=bool)
    serving[network.servers] = placement.serving
    cache_share = placement.chunks / max(1, scenario.caching.chunks_per_router)
    return scenario.power.draw_w(awake, network.line_cards(links_on), cache_share, serving)
