"""The types that a plug-in is written against, and the built-in policies, to wrap or to blend.

docs/adding-a-policy.md is the guide.
"""

from agents.caching.eviction import Eviction, LeastFrequentlyUsed, LeastRecentlyUsed
from agents.caching.strategies import All, Cachedbit, NeighbourSearch, Strategy, Visit
from controller.planning.outlook import Outlook
from controller.planning.placement.core import place as core_placement
from controller.planning.placement.gct import place as gct_placement
from controller.planning.placement.green import place as green_placement
from controller.planning.placement.metro import place as metro_placement
from controller.planning.placement.none import place as default_placement
from controller.planning.placement.redirect import place as redirect_placement
from controller.planning.plan import Fill, Handover, Placement, Plan, Pools, Routes, Serving
from controller.planning.routing.fastest import route as fastest
from controller.planning.routing.igp import route as igp
from controller.planning.routing.repgbr import route as repgbr
from controller.planning.routing.shortest import route as shortest
from controller.planning.serving.at_random import serve as at_random
from controller.planning.serving.even import serve as even
from controller.planning.serving.follow import serve as follow
from controller.planning.serving.home import serve as home
from controller.planning.serving.nearest import serve as nearest
from controller.planning.serving.reach import Reach
from controller.planning.situation import Situation
from controller.planning.sleep.consolidate import choose as consolidate
from controller.planning.sleep.never import choose as never
from controller.planning.sleep.unused import choose as unused
from controller.planning.sleep.unused_routers import choose as unused_routers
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
    "at_random",
    "consolidate",
    "core_placement",
    "declare",
    "default_placement",
    "even",
    "fastest",
    "follow",
    "gct_placement",
    "green_placement",
    "home",
    "igp",
    "metro_placement",
    "nearest",
    "never",
    "redirect_placement",
    "repgbr",
    "shortest",
    "unused",
    "unused_routers",
]
