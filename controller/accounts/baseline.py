"""The baseline of every saving: all that works is on, under the same faults and requests."""

from enum import IntEnum

import numpy as np

from agents.power import Device
from common.arrays import Floats
from controller.planning.plan import Plan
from controller.scenario.model import Scenario
from controller.world.draw import site_draw_w
from controller.world.network import Network
from controller.world.ratings import ratings_of


class Cause(IntEnum):
    """The causes among which a saving is divided."""

    POOLS = 0
    ROUTERS = 1
    LINKS = 2
    CACHES = 3


def all_on_draw_w(
    network: Network, scenario: Scenario, plan: Plan, load_mbit_s: Floats | None
) -> Floats:
    """The watts by device and router with all on that has not failed, without the pools."""
    intact = plan.intact
    caches = np.where(plan.reporting, min(1.0, scenario.caching.chunks_per_router), 0.0)
    members_on = network.members * intact.links
    return site_draw_w(
        network, scenario, intact.routers, members_on, caches, intact.servers, 0, load_mbit_s
    )


def saved_by_cause_w(
    network: Network, scenario: Scenario, plan: Plan, less_w: Floats, waking_w: float, hits_w: float
) -> Floats:
    """Divide among the causes what a plan saves, whose devices draw `less_w` than the baseline's.

    `waking_w` goes on waking routers. What cache hits spare the pools is credited to the caches.
    """
    saved = np.zeros(len(Cause))
    asleep = plan.intact.routers & ~plan.awake
    saved[Cause.ROUTERS] = ratings_of(network, scenario.power).idle_w @ asleep - waking_w
    saved[Cause.LINKS] = less_w[Device.ROUTER] - saved[Cause.ROUTERS]
    saved[Cause.CACHES] = less_w[Device.CACHE] + hits_w
    saved[Cause.POOLS] = less_w[Device.SERVER] - hits_w
    return saved.round(9)
