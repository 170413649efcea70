"""Placement policies. Given the routes, each decides what caches hold and which servers run."""

from collections.abc import Callable

from agents.registry import Registry
from controller.placement import none
from controller.plan import Placement, Routes, Situation

PlacementPolicy = Callable[[Situation, Routes], Placement]

PLACEMENT = Registry[PlacementPolicy]("sunward.placement", {"none": none.place})
