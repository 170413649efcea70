"""A battery per router: it charges from surplus supply, and gives before the grid does."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from common.arrays import Floats, Ints
from common.linear_program import Program, Term
from common.units import JOULES_PER_KWH, SECONDS_PER_HOUR
from controller.scenario.sections import BatterySection
from controller.world.network import Network


class Balance(NamedTuple):
    """One hour by router: supply + discharge + brown = draw + charge + curtailed."""

    brown_w: Floats
    charge_w: Floats
    discharge_w: Floats
    curtailed_w: Floats
    stored_j: Floats


@dataclass(frozen=True, eq=False)
class Batteries:
    """The ledger, the policies and the bound all take the rule from here. Charging has the loss."""

    capacity_j: Floats
    power_w: Floats
    efficiency: float

    @classmethod
    def of(cls, network: Network, settings: BatterySection) -> "Batteries":
        fitted = [name in settings.routers for name in network.names] if settings.routers else True
        sizes_j = (
            network.equipped("battery_kwh", np.where(fitted, settings.capacity_kwh, 0.0))
            * JOULES_PER_KWH
        )
        return cls(
            sizes_j, network.equipped("battery_kw", settings.power_w, 1e3), settings.efficiency
        )

    @cached_property
    def exist(self) -> bool:
        return bool(self.capacity_j.any())

    def at(self, routers: Ints) -> "Batteries":
        return Batteries(self.capacity_j[routers], self.power_w[routers], self.efficiency)

    def gain_j(self, taken_w: Floats) -> Floats:
        """What an hour of taking that power adds to the charge. Below 0, the battery gives."""
        taken_w = self._within_power(taken_w)
        return np.where(taken_w > 0, taken_w * self.efficiency, taken_w) * SECONDS_PER_HOUR

    def taken_w(self, gain_j: Floats) -> Floats:
        """The inverse of `gain_j`, as far as the battery's power allows."""
        taken_w = np.where(gain_j > 0, gain_j / self.efficiency, gain_j) / SECONDS_PER_HOUR
        return self._within_power(taken_w)

    def _within_power(self, taken_w: Floats) -> Floats:
        return np.minimum(np.maximum(taken_w, -self.power_w), self.power_w)

    def balance(self, draw_w: Floats, supply_w: Floats, stored_j: Floats) -> Balance:
        surplus_w, taken_w, after_j = supply_w - draw_w, np.zeros(draw_w.shape), stored_j
        if self.exist or stored_j.any():
            room_j = np.maximum(0, self.capacity_j - stored_j)
            taken_w = surplus_w.clip(self.taken_w(-stored_j), self.taken_w(room_j))
            after_j = stored_j + self.gain_j(taken_w)
        rest_w = surplus_w - taken_w
        return Balance(*np.maximum(0, [-rest_w, taken_w, -taken_w, rest_w, after_j]))

    def add_to(
        self,
        program: Program,
        spare: Floats,
        stored_j: Floats,
        price: Floats,
        *draws: Term,
        unit_w: float = 1,
        worth: Floats | float = 0,
        hours: Ints | int = 1,
    ) -> tuple[Ints, list[Term]]:
        """Each site covers `draws` from its `spare` supply, its battery, or the grid at a `price`.

        Arrays and the rows of `draws` are by step and site, in `unit_w`. A step lasts `hours`, and
        a unit of charge that it leaves takes `worth` off the cost. Returns the grid's variables,
        and all that gives power besides the supply, as terms to subtract.
        """
        rows, power = np.arange(spare.size).reshape(spare.shape), self.power_w / unit_w
        stored, size = np.array([stored_j, self.capacity_j]) / (SECONDS_PER_HOUR * unit_w)
        grid = program.variables(spare.shape, price * hours)
        given: list[Term] = [(rows, grid, -1)]
        if len(fitted := np.flatnonzero(size)):
            shape, at = (len(spare), len(fitted)), rows[:, fitted]
            # Only supply charges a battery.
            taken = program.variables(shape, high=np.clip(spare[:, fitted], 0, power[fitted]))
            drained = program.variables(shape, high=power[fitted])
            worths = np.broadcast_to(worth, spare.shape)[:, fitted]
            level = program.variables(shape, -worths, high=size[fitted])
            steps, opening = np.arange(level.size).reshape(shape), np.zeros(shape)
            opening[0] = stored[fitted]
            change = (steps, level, 1), (steps[1:], level[:-1], -1)
            flows = (steps, taken, -self.efficiency * hours), (steps, drained, hours)
            program.equal(level.size, opening, *change, *flows)
            draws, given = (*draws, (at, taken, 1)), [*given, (at, drained, -1)]
        program.at_most(spare.size, spare, *draws, *given)
        return grid, given
