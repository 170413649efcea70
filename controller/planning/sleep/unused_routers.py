"""Only routers sleep. A link is on whenever both of its routers are, also if no path takes it."""

import numpy as np

from controller.planning.plan import Routes
from controller.planning.situation import Situation
from controller.planning.traits import declare


@declare(memoryless=True, read_only=True, always_ends=True)
def choose(situation: Situation) -> Routes:
    network, usable = situation.network, situation.usable
    paths = situation.route_all(usable)
    used = np.bincount(paths.routers, minlength=network.size) > 0
    return Routes.of_all(network, paths, usable & used[network.links].all(axis=1), offered=usable)
