"""Sleep policies. Each chooses the links that stay powered, and routes within them."""

from collections.abc import Callable

from common.registry import Registry
from common.shapes import Shape
from controller.planning.plan import Routes
from controller.planning.situation import Situation
from controller.planning.sleep import consolidate, never, unused, unused_routers

SleepPolicy = Callable[[Situation], Routes]

SLEEP = Registry[SleepPolicy](
    "sunward.sleep",
    Shape(("situation",), "Routes"),
    {
        "never": never.choose,
        "unused": unused.choose,
        "unused-routers": unused_routers.choose,
        "consolidate": consolidate.choose,
    },
)
