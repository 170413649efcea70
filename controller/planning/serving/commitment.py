"""Which machines are on in each hour, as part of `follow`'s program: unit commitment, relaxed."""

import numpy as np

from common.arrays import Floats, Ints
from common.linear_program import Program, Term
from common.units import SECONDS_PER_HOUR
from controller.planning import starts
from controller.planning.plan import Situation
from controller.planning.serving.assignment import OVER_THE_LIMIT, Assignment
from controller.planning.serving.horizon import Horizon
from controller.world.pools import Machines

# Under a limit, a start costs as much as this many idle hours on the grid once the week's allowance
# is down to that share of the machines. One more start for each makes it that many times cheaper.
_DEAREST_START_HOURS, _LOW_ALLOWANCE, _CHEAPER = 8.0, 0.7, 10.0
# Load above its forecast forces starts. A machine for this much more is worth most of an idle hour.
_SPARE, _SPARE_WORTH = 1.06, 0.8
# Of the grid's price, so that a machine that has no use goes off though its power is free.
_IDLING = 0.001
# A start pays off over some hours. A shorter horizon sees less of that, so it pays less for one.
_PAYBACK_HOURS = 12


def starts_matter(machines: Machines) -> bool:
    settings = machines.settings
    return (settings.start_j > 0 or machines.weekly_starts < np.inf) and not settings.always_on


def add_machines(
    situation: Situation,
    assignment: Assignment,
    horizon: Horizon,
    load: Ints,
    price: Floats,
    unit_w: float,
) -> tuple[Ints, list[Term]]:
    """Returns the variables of the machines that are on, and what the pools draw over being off.

    All is by step and server, and power is in `unit_w`.
    """
    program, machines, settings = assignment.program, situation.machines, situation.scenario.serving
    rows, room = np.arange(load.size).reshape(load.shape), horizon.means(assignment.room)
    size, on_w = (
        machines.size * situation.working_servers,
        (machines.idle_w - settings.off_w) / unit_w,
    )
    on = program.variables(load.shape, _IDLING * on_w * horizon.hours, high=size)
    start_hours = _start_hours(situation) * min(1, horizon.hours.sum() / _PAYBACK_HOURS)
    start_cost = start_hours * on_w.mean() * price.mean(axis=1, keepdims=True)
    started = program.variables(load.shape, start_cost)
    needed = np.divide(size, room, out=np.zeros_like(room), where=room > 0)
    lacking = program.variables(len(size), _SPARE_WORTH * on_w * price[0])
    program.at_most(
        len(size),
        0,
        (rows[0], load[0], needed[0] * _SPARE),
        (rows[0], on[0], -1),
        (rows[0], lacking, -1),
    )
    program.at_most(load.size, 0, (rows, load, needed), (rows, on, -1))
    before = np.vstack([np.minimum(size, starts.already_on(situation)), np.zeros_like(room[1:])])
    program.at_most(load.size, before, (rows, on, 1), (rows[1:], on[:-1], -1), (rows, started, -1))
    if machines.weekly_starts < np.inf:
        _keep_the_limit(situation, program, horizon, on, started, OVER_THE_LIMIT * on_w.mean())
    return on, [
        (rows, load, machines.load_w_per_request * assignment.unit / unit_w),
        (rows, on, on_w),
        (rows, started, settings.start_j / SECONDS_PER_HOUR / unit_w / horizon.hours),
    ]


def _keep_the_limit(
    situation: Situation, program: Program, horizon: Horizon, on: Ints, started: Ints, cost: float
) -> None:
    """In each step: the starts so far + the machines that are off <= the allowance.

    It must hold in later steps too. Under a tight limit, the machines that stay on now stay on for
    days, and a program that hoped to switch them off later would not care which those are.
    """
    steps = np.arange(len(on))[:, np.newaxis]
    machines = (situation.machines.size * situation.working_servers).sum()
    allowed = np.array([starts.allowance(situation, ahead) for ahead in horizon.firsts.tolist()])
    step, earlier = np.tril_indices(len(on))
    beyond = program.variables(steps.shape, cost * horizon.hours.sum())
    so_far = step[:, np.newaxis], started[earlier], 1
    program.at_most(len(on), allowed - machines, so_far, (steps, on, -1), (steps, beyond, -1))


def _start_hours(situation: Situation) -> float:
    """The price that paces the starts: it rises as the week's allowance runs out."""
    plenty = starts.allowance(situation) / situation.machines.size.sum() - _LOW_ALLOWANCE
    return float(_DEAREST_START_HOURS * _CHEAPER ** -max(0, plenty))
