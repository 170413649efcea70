"""The baseline: everything stays on."""

from dataclasses import replace

import numpy as np

from controller.planning.plan import Routes
from controller.planning.situation import Situation
from controller.planning.traits import declare


@declare(memoryless=True, read_only=True, always_ends=True)
def choose(situation: Situation) -> Routes:
    network, usable = situation.network, situation.usable
    routes = Routes.of_all(network, situation.route_all(usable), links_on=usable, offered=usable)
    cut_off = np.flatnonzero(network.line_cards(usable) == 0)
    return replace(routes, idle=tuple(cut_off.tolist()))
