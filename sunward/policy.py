"""The types that a plug-in policy is written against. See docs/adding-a-policy.md."""

from agents.caching.eviction import Eviction, LeastFrequentlyUsed, LeastRecentlyUsed
from agents.caching.strategies import All, Cachedbit, NeighbourSearch, Strategy, Visit
from controller.planning.placement.none import place as default_placement
from controller.planning.plan import (
    Fill,
    Handover,
    Outlook,
    Placement,
    Plan,
    Pools,
    Routes,
    Serving,
    Situation,
)
from controller.planning.serving.reach import Reach
from controller.planning.traits import declare
from controller.world.demand.requests import Forecast
from controller.world.network import UNREACHABLE, Graph, Network
from controller.world.paths import Paths
from controller.world.pools import Load, Machines

__all__ = [
    "UNREACHABLE",
    "All",
    "Cachedbit",
    "Eviction",
    "Fill",
    "Forecast",
    "Graph",
    "Handover",
    "LeastFrequentlyUsed",
    "LeastRecentlyUsed",
    "Load",
    "Machines",
    "NeighbourSearch",
    "Network",
    "Outlook",
    "Paths",
    "Placement",
    "Plan",
    "Pools",
    "Reach",
    "Routes",
    "Serving",
    "Situation",
    "Strategy",
    "Visit",
    "declare",
    "default_placement",
]
