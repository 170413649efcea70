"""What each site draws with everything on. Its supply is sized for that."""

import numpy as np

from common.arrays import Floats
from controller.scenario.model import Scenario
from controller.world.network import Network


def full_draw_w(network: Network, scenario: Scenario) -> Floats:
    everything = np.ones(network.size, dtype=bool)
    cards = network.line_cards(np.ones(len(network.links), dtype=bool))
    serving = np.isin(np.arange(network.size), network.servers)
    cache_share = everything * float(scenario.caching.chunks_per_router > 0)
    total: Floats = scenario.power.draw_w(everything, cards, cache_share, serving).sum(axis=0)
    return total
