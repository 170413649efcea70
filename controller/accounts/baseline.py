"""The baseline of every saving: all that works is on, under the same faults and requests."""

from enum import IntEnum

import numpy as np

from agents.power import Device
from common.arrays import Floats
from controller.planning.plan import Plan
from controller.scenario.model import Scenario
from controller.world.draw import site_draw_w
from controller.world.network import Network
from controller.world.pools import Load, machines_of
from controller.world.ratings import ratings_of


class Cause(IntEnum):
    """The causes among which a saving is divided."""

    POOLS = 0
    ROUTERS = 1
    LINKS = 2
    CACHES = 3


class Baseline:
    """An hour with everything on, in which no cache answers and all working pools are used alike.

    Requests that failed or were over capacity are left out, or losing them would save energy.
    """

    def __init__(
        self,
        network: Network,
        scenario: Scenario,
        plan: Plan,
        load: Load,
        load_mbit_s: Floats | None,
    ) -> None:
        self._plan = plan
        self._idle_w = ratings_of(network, scenario.power).idle_w
        machines = machines_of(network, scenario)
        intact = plan.intact
        working = intact.servers & np.ones(len(network.servers), dtype=bool)
        over = machines.over_capacity(load.by_server).sum()
        even = machines.even(max(0, load.requests - over), working) * working
        served = even - machines.over_capacity(even)
        missed = load.by_server.sum() - over
        hit_share = 1 - missed / served.sum() if served.any() else 0
        self._hits_w = hit_share * (served @ machines.load_w_per_request)
        caches = np.where(plan.reporting, min(1.0, scenario.caching.chunks_per_router), 0.0)
        members_on = network.members * intact.links
        pool_w = machines.draw_w(working * machines.size, even, working)
        self.draw_w = site_draw_w(
            network, scenario, intact.routers, members_on, caches, working, pool_w, load_mbit_s
        )

    def saved_w(self, draw_w: Floats, waking_w: float) -> Floats:
        """Divide what a plan saves by drawing `draw_w` among the causes.

        The power that cache hits spare the pools is credited to the caches.
        """
        saved = np.zeros(len(Cause))
        less_w = (self.draw_w - draw_w).sum(axis=1)
        asleep = self._plan.intact.routers & ~self._plan.awake
        saved[Cause.ROUTERS] = self._idle_w @ asleep - waking_w
        saved[Cause.LINKS] = less_w[Device.ROUTER] - saved[Cause.ROUTERS]
        saved[Cause.CACHES] = less_w[Device.CACHE] + self._hits_w
        saved[Cause.POOLS] = less_w[Device.SERVER] - self._hits_w
        return saved.round(9)
