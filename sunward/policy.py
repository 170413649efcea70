"""The types that a plug-in policy is written against. See docs/adding-a-policy.md."""

from agents.caching.strategies import Strategy, Visit
from controller.demand.requests import Forecast
from controller.network import UNREACHABLE, Graph, Network
from controller.paths import Paths
from controller.placement.none import place as default_placement
from controller.plan import Fill, Handover, Placement, Plan, Routes, Situation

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
