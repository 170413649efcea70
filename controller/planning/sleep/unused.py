"""Route over the whole network, and power off what no path uses."""

from controller.planning.plan import Routes
from controller.planning.situation import Situation
from controller.planning.traits import declare


@declare(memoryless=True, read_only=True, always_ends=True)
def choose(situation: Situation) -> Routes:
    network = situation.network
    paths = situation.route_all(situation.usable)
    return Routes.of_all(network, paths, paths.links_used(network), offered=situation.usable)
