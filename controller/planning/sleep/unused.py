"""The paper's policy: route over the whole network, and power off what no path uses."""

from controller.planning.plan import Routes, Situation


def choose(situation: Situation) -> Routes:
    paths = situation.route(situation.usable)
    return Routes(paths, paths.links_used(situation.network), offered=situation.usable)
