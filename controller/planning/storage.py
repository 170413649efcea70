"""Sites with supply and batteries over some hours, as part of a linear program."""

from typing import NamedTuple

import numpy as np

from common.arrays import Floats, Ints
from controller.design.program import Program, Term


class Storage(NamedTuple):
    """By site, in any unit of power, and that unit for an hour.

    `worth` is by hour and site: what a unit that is left after that hour takes off the cost.
    """

    stored: Floats
    size: Floats
    power: float
    efficiency: float
    worth: Floats | float = 0


def add_sites(
    program: Program, spare: Floats, price: Floats, storage: Storage, *draws: Term
) -> tuple[Ints, list[Term]]:
    """Each site covers `draws` from its `spare` supply, its battery, or the grid at a `price`.

    Arrays and the rows of `draws` are by hour and site. Returns the grid's variables, and all that
    gives power besides the supply, as terms to subtract.
    """
    rows = np.arange(spare.size).reshape(spare.shape)
    grid = program.variables(spare.shape, price)
    given: list[Term] = [(rows, grid, -1)]
    if len(fitted := np.flatnonzero(storage.size)):
        shape, own = (len(spare), len(fitted)), rows[:, fitted]
        # Only supply charges a battery.
        taken = program.variables(shape, high=np.clip(spare[:, fitted], 0, storage.power))
        drained = program.variables(shape, high=storage.power)
        worth = np.broadcast_to(storage.worth, spare.shape)
        level = program.variables(shape, -worth[:, fitted], high=storage.size[fitted])
        steps, opening = np.arange(level.size).reshape(shape), np.zeros(shape)
        opening[0] = storage.stored[fitted]
        change = (steps, level, 1), (steps[1:], level[:-1], -1)
        program.equal(
            level.size, opening, *change, (steps, taken, -storage.efficiency), (steps, drained, 1)
        )
        draws, given = (*draws, (own, taken, 1)), [*given, (own, drained, -1)]
    program.at_most(spare.size, spare, *draws, *given)
    return grid, given
