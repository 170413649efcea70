"""Routing policies. Each finds a path for every client and server within a given graph."""

from collections.abc import Callable

from common.arrays import Floats
from common.registry import Registry
from common.shapes import Shape
from controller.planning.routing import fastest, igp, repgbr, shortest
from controller.world.network import Graph, Network
from controller.world.paths import Paths

# A routing policy takes the network, its usable part, each router's green ratio, and alpha.
RoutingPolicy = Callable[[Network, Graph, Floats, float], Paths]

ROUTING = Registry[RoutingPolicy](
    "sunward.routing",
    Shape(("network", "graph", "green_ratio", "alpha"), "Paths"),
    {
        "repgbr": repgbr.route,
        "shortest": shortest.route,
        "fastest": fastest.route,
        "igp": igp.route,
    },
)
