"""A serving policy in one file. Give it to --plugin, and set serving.policy=greenest."""

from sunward.policy import Serving


def greenest(situation, reach):
    """Share each client's requests among the servers, by how green their power is now."""
    green_ratio = situation.green_ratio[situation.network.servers]
    return Serving(reach.preferred * (green_ratio + 0.2))  # a dark site still takes some
