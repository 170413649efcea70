"""What the pools did in each step of an epoch, and what they would have drawn with all on."""

from typing import NamedTuple

import numpy as np

from common.arrays import Bools, Floats, Ints
from controller.accounts.account import EndState
from controller.planning.plan import Plan
from controller.world.pools import Load, Machines
from weather.horizon import Horizon


class PoolSteps(NamedTuple):
    """Arrays by step and server. `load` is a rate, and `over_capacity` the sum of its excess.

    `all_on_w` is the baseline's draw, in which no cache answers and all working pools are used
    alike. Of that, the plan's cache hits spare a mean of `hits_w` in all. With no machines, the two
    draws are None.
    """

    load: Floats
    powered: Ints
    started: Ints
    overloaded: Bools
    over_capacity: float = 0
    draw_w: Floats | None = None
    all_on_w: Floats | None = None
    hits_w: float = 0


def pool_steps(
    machines: Machines, plan: Plan, load: Load, before: EndState, steps: Horizon
) -> PoolSteps:
    """The pools under a plan and its real load. The rows of `steps` are the epoch's steps."""
    by_step = load.by_step
    if by_step is None:
        by_step = load.by_server[np.newaxis].repeat(steps.rows, axis=0)
    if not machines.exist:
        none = np.zeros(by_step.shape, dtype=np.int64)
        return PoolSteps(by_step, none, none, none > 0)
    planned = plan.pools.machines if plan.pools else 0 * machines.size
    # A machine that the load forces on stays on for the rest of the epoch.
    powered = np.maximum.accumulate(machines.powered(planned, by_step))
    started = before.started(powered)
    working = plan.intact.servers & np.ones(len(machines.size), dtype=bool)
    draw_w = machines.draw_w(powered, by_step, working, started * steps.steps_per_hour)

    # The baseline leaves out the requests that failed or were over capacity, or losing them would
    # save energy. A step has the same part of all requests as of those that reached a pool.
    missed = by_step.sum(axis=1, keepdims=True)
    over = machines.over_capacity(by_step).sum(axis=1, keepdims=True)
    requests = load.requests * (1 if load.by_step is None else missed / (missed.mean() or 1))
    even = machines.even(np.maximum(0, requests - over), working) * working
    served = even - machines.over_capacity(even)
    hit_share = 1 - (missed - over).sum() / served.sum() if served.any() else 0
    return PoolSteps(
        by_step,
        powered,
        started,
        machines.overloaded(by_step),
        float(over.sum()),
        draw_w,
        all_on_w=machines.draw_w(working * machines.size, even, working),
        hits_w=hit_share * float(served.sum(axis=0) @ machines.load_w_per_request) / len(served),
    )
