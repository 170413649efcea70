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
    """An epoch with everything on, in which no cache answers and all working pools are used alike.

    Requests that failed or were over capacity are left out, or losing them would save energy.
    `by_step` has the load that the plan had, by step and server, and `draw_w` is by step too.
    """

    def __init__(
        self,
        network: Network,
        scenario: Scenario,
        plan: Plan,
        load: Load,
        by_step: Floats,
        load_mbit_s: Floats | None,
    ) -> None:
        self._plan = plan
        self._idle_w = ratings_of(network, scenario.power).idle_w
        machines = machines_of(network, scenario)
        intact = plan.intact
        working = intact.servers & np.ones(len(network.servers), dtype=bool)
        missed = by_step.sum(axis=1, keepdims=True)
        over = machines.over_capacity(by_step).sum(axis=1, keepdims=True)
        # A step has the same part of all requests as of those that reached a pool.
        requests = load.requests * (1 if load.by_step is None else missed / (missed.mean() or 1))
        even = machines.even(np.maximum(0, requests - over), working) * working
        served = even - machines.over_capacity(even)
        hit_share = 1 - (missed - over).sum() / served.sum() if served.any() else 0
        self._hits_w = hit_share * (served @ machines.load_w_per_request).sum() / len(served)
        caches = np.where(plan.reporting, min(1.0, scenario.caching.chunks_per_router), 0.0)
        members_on = network.members * intact.links
        unloaded_w = site_draw_w(
            network, scenario, intact.routers, members_on, caches, working, 0, load_mbit_s
        )
        pool_w = machines.draw_w(working * machines.size, even, working)
        self.draw_w = with_pools(network, unloaded_w, pool_w)

    def saved_w(self, draw_w: Floats, waking_w: float) -> Floats:
        """Divide what a plan saves on average, by drawing `draw_w` in its steps, among the causes.

        The power that cache hits spare the pools is credited to the caches.
        """
        saved = np.zeros(len(Cause))
        less_w = (self.draw_w - draw_w).sum(axis=(0, 2)) / len(draw_w)
        asleep = self._plan.intact.routers & ~self._plan.awake
        saved[Cause.ROUTERS] = self._idle_w @ asleep - waking_w
        saved[Cause.LINKS] = less_w[Device.ROUTER] - saved[Cause.ROUTERS]
        saved[Cause.CACHES] = less_w[Device.CACHE] + self._hits_w
        saved[Cause.POOLS] = less_w[Device.SERVER] - self._hits_w
        return saved.round(9)


def with_pools(network: Network, unloaded_w: Floats, pool_w: Floats) -> Floats:
    """The watts by step, device and router, from those without the pools and theirs by step."""
    draw_w = unloaded_w[np.newaxis].repeat(len(pool_w), axis=0)
    draw_w[:, Device.SERVER, network.servers] += pool_w
    return draw_w
