"""Routing policies. Each finds a path for every client and server within a given graph."""

from collections.abc import Callable

from common.arrays import Floats
from common.registry import Registry
from controller.network import Graph, Network
from controller.paths import Paths
from controller.routing import repgbr, shortest

# The network, its usable part, each router's green ratio, and alpha.
RoutingPolicy = Callable[[Network, Graph, Floats, float], Paths]

ROUTING = Registry[RoutingPolicy](
    "sunward.routing", {"repgbr": repgbr.route, "shortest": shortest.route}
)
