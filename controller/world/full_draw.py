"""What each site draws with everything on. Its supply is sized for that."""

import numpy as np

from agents.power import PowerModel
from common.arrays import Floats
from controller.world.network import Network


def full_draw_w(network: Network, power: PowerModel) -> Floats:
    everything = np.ones(network.size, dtype=bool)
    cards = network.line_cards(np.ones(len(network.links), dtype=bool))
    serving = np.isin(np.arange(network.size), network.servers)
    total: Floats = power.draw_w(everything, cards, everything * 1.0, serving).sum(axis=0)
    return total
