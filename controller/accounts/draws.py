"""What every device draws in each step of an epoch, under a plan and with everything on."""

from typing import NamedTuple

import numpy as np

from agents.power import Device
from common.arrays import Floats
from controller.accounts.account import EndState
from controller.accounts.baseline import all_on_draw_w, saved_by_cause_w
from controller.accounts.pool_steps import PoolSteps
from controller.planning.draw import planned_draw_w
from controller.planning.loads.link_loads import LinkLoads
from controller.planning.plan import Plan
from controller.scenario.model import Scenario
from controller.world.network import Network


class Draws(NamedTuple):
    """Watts by step, device and router, and the mean of their difference by its cause.

    `transitions` counts the routers that woke or fell asleep as the epoch began.
    """

    planned_w: Floats
    all_on_w: Floats
    saved_w: Floats
    transitions: int

    def corrected(self, error_w: Floats) -> "Draws":
        """Both draws with the model's error, by step and router, so that none of it is a saving."""
        return self._replace(
            planned_w=_plus(self.planned_w, error_w), all_on_w=_plus(self.all_on_w, error_w)
        )


def _plus(draw_w: Floats, error_w: Floats) -> Floats:
    """A site's devices share an error as they share its draw. With no draw, it is the server's."""
    site_w = draw_w.sum(axis=1, keepdims=True)
    shares = np.zeros_like(draw_w)
    shares[:, Device.SERVER] = 1
    np.divide(draw_w, site_w, out=shares, where=site_w > 0)
    return np.asarray(shares * np.maximum(0, site_w + error_w[:, np.newaxis]))


def draws_of(
    network: Network,
    scenario: Scenario,
    plan: Plan,
    pools: PoolSteps,
    before: EndState,
    links: LinkLoads | None,
) -> Draws:
    """The draws of an epoch. Its `links` are needed only where traffic costs energy."""
    steps, step_s = len(pools.load), 60 * scenario.weather.step_minutes
    load_mbit_s, all_on_mbit_s = links.means_mbit_s() if links else (None, None)

    def by_step(without_pools_w: Floats, pool_w: Floats | None) -> Floats:
        draw_w = without_pools_w[np.newaxis].repeat(steps, axis=0)
        if pool_w is not None:
            draw_w[:, Device.SERVER, network.servers] += pool_w
        return draw_w

    members_on = plan.routes.members(network)
    without_pools_w = planned_draw_w(
        network, scenario, plan.awake, members_on, plan.placement, load_mbit_s=load_mbit_s
    )
    planned_w = by_step(without_pools_w, pools.draw_w)
    all_on_w = by_step(all_on_draw_w(network, scenario, plan, all_on_mbit_s), pools.all_on_w)

    switched = plan.awake != before.was_awake(plan)
    waking_w = 0.0
    if wake_j := scenario.sleep.wake_energy_j:
        woken = switched & plan.awake
        planned_w[0, Device.ROUTER] += woken * wake_j / step_s
        waking_w = woken.sum() * wake_j / (steps * step_s)
    less_w = (all_on_w - planned_w).sum(axis=(0, 2)) / steps
    saved_w = saved_by_cause_w(network, scenario, plan, less_w, waking_w, pools.hits_w)
    return Draws(planned_w, all_on_w, saved_w, int(np.count_nonzero(switched)))
