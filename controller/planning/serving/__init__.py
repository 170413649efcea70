"""Serving policies. Given the routes, each shares every client's requests among the servers."""

from collections.abc import Callable

from common.registry import Registry
from common.shapes import Shape
from controller.planning.plan import Serving
from controller.planning.serving import at_random, even, follow, home, nearest
from controller.planning.serving.reach import Reach
from controller.planning.situation import Situation

ServingPolicy = Callable[[Situation, Reach], Serving]

SERVING = Registry[ServingPolicy](
    "sunward.serving",
    Shape(("situation", "reach"), "Serving"),
    {
        "home": home.serve,
        "random": at_random.serve,
        "nearest": nearest.serve,
        "even": even.serve,
        "follow": follow.serve,
    },
)
