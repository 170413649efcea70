"""Placement policies. Given the routes, each decides what caches hold and which servers run."""

from collections.abc import Callable

from common.registry import Registry
from common.shapes import Shape
from controller.planning.placement import core, gct, green, metro, none, redirect
from controller.planning.plan import Placement, Routes
from controller.planning.situation import Situation

PlacementPolicy = Callable[[Situation, Routes], Placement]

PLACEMENT = Registry[PlacementPolicy](
    "sunward.placement",
    Shape(("situation", "routes"), "Placement"),
    {
        "none": none.place,
        "green": green.place,
        "gct": gct.place,
        "metro": metro.place,
        "core": core.place,
        "redirect": redirect.place,
    },
)
