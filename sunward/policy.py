"""The types that a plug-in policy is written against. See docs/adding-a-policy.md."""

from agents.caching.strategies import Strategy, Visit
from controller.planning.placement.none import place as default_placement
from controller.planning.plan import Fill, Handover, Placement, Plan, Routes, Situation
from controller.world.demand.requests import Forecast
from controller.world.network import UNREACHABLE, Graph, Network
from controller.world.paths import Paths

__all__ = [
    "UNREACHABLE",
    "Fill",
    "Forecast",
    "Graph",
    "Handover",
    "Network",
    "Paths",
    "Placement",
    "Plan",
    "Routes",
    "Situation",
    "Strategy",
    "Visit",
    "default_placement",
]
