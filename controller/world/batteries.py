"""A battery per router: it charges from surplus supply, and gives before the grid does."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from common.arrays import Floats, Ints
from common.compiled import compiled
from common.linear_program import Program, Term
from common.units import JOULES_PER_KWH, SECONDS_PER_HOUR
from controller.scenario.sections import BatterySection
from controller.world.network import Network


class Balance(NamedTuple):
    """Each site's power in a step: supply + discharge + brown = draw + charge + curtailed.

    `stored_j` is the charge as the step ends.
    """

    brown_w: Floats
    charge_w: Floats
    discharge_w: Floats
    curtailed_w: Floats
    stored_j: Floats

    def over_all_steps(self) -> "Balance":
        """Of a balance by step and site: the mean powers, and the charge at the end."""
        brown_w, charge_w, discharge_w, curtailed_w = np.mean(self[:4], axis=1)
        return Balance(brown_w, charge_w, discharge_w, curtailed_w, self.stored_j[-1])


@dataclass(frozen=True, eq=False)
class Batteries:
    """Each router's battery. All of a battery's loss is taken as it charges.

    The ledger, the policies and the bound all take a battery's behaviour from this class.
    """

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
        """The charge that an hour of taking this power adds. Below 0, the battery gives power."""
        taken_w = self._within_power(taken_w)
        return np.where(taken_w > 0, taken_w * self.efficiency, taken_w) * SECONDS_PER_HOUR

    def taken_w(self, gain_j: Floats, seconds: float = SECONDS_PER_HOUR) -> Floats:
        """The power that adds this charge in so many seconds, as far as the battery's allows."""
        taken_w = np.where(gain_j > 0, gain_j / self.efficiency, gain_j) / seconds
        return self._within_power(taken_w)

    def _within_power(self, taken_w: Floats) -> Floats:
        return np.minimum(np.maximum(taken_w, -self.power_w), self.power_w)

    def balance(
        self, draw_w: Floats, supply_w: Floats, stored_j: Floats, seconds: float = SECONDS_PER_HOUR
    ) -> Balance:
        """Some steps of so many `seconds`, which each site's battery begins with `stored_j`.

        The powers, and the answer, are by step and site. For one step, they may be by site alone.
        """
        surplus_w = np.asarray(supply_w - draw_w, dtype=np.float64)
        found = _balance(
            surplus_w.reshape(-1, len(stored_j)),
            np.array(stored_j, dtype=np.float64),
            self.capacity_j,
            self.power_w,
            float(self.efficiency),
            float(seconds),
        )
        return Balance(*(found if surplus_w.ndim == 2 else found[:, 0]))

    def add_to(
        self,
        program: Program,
        spare: Floats,
        stored_j: Floats,
        price: Floats,
        *draws: Term,
        unit_w: float = 1,
        worth: Floats | float = 0,
        hours: Floats | float = 1,
    ) -> tuple[Ints, list[Term]]:
        """Make each site cover `draws` from its `spare` supply, its battery or the grid.

        These are constraints (10) and (11) of the program at the top of planning/serving/follow.py,
        which defines the symbols. Arrays and the rows of `draws` are by step and site, with power
        in `unit_w`. A step lasts `hours`. Grid energy costs `price`, and a unit of charge that a
        step leaves takes `worth` off the cost.

        Returns the variables grid[t,s], and the terms of -grid[t,s] - discharge[t,s].
        """
        rows = np.arange(spare.size).reshape(spare.shape)
        unit_j = SECONDS_PER_HOUR * unit_w
        capacity = self.capacity_j / unit_j
        grid = program.variables(spare.shape, price * hours)
        uses = list(draws)
        sources: list[Term] = [(rows, grid, -1)]
        fitted = np.flatnonzero(capacity)
        if len(fitted):
            shape = len(spare), len(fitted)
            rate = self.power_w[fitted] / unit_w
            worths = np.broadcast_to(worth, spare.shape)[:, fitted]
            # Only supply charges a battery.
            charge = program.variables(shape, high=np.clip(spare[:, fitted], 0, rate))
            discharge = program.variables(shape, high=rate)
            level = program.variables(shape, -worths, high=capacity[fitted])
            level_rows = np.arange(level.size).reshape(shape)
            level_before = np.zeros(shape)
            level_before[0] = stored_j[fitted] / unit_j

            # (10)  level[t,s] = level[t-1,s] + hours[t] (efficiency charge[t,s] - discharge[t,s]),
            #       where level[-1,s] is a constant
            program.equal(
                level.size,
                level_before,
                (level_rows, level, 1),
                (level_rows[1:], level[:-1], -1),
                (level_rows, charge, -self.efficiency * hours),
                (level_rows, discharge, hours),
            )
            uses.append((rows[:, fitted], charge, 1))
            sources.append((rows[:, fitted], discharge, -1))

        # (11)  draw[t,s] + charge[t,s] <= spare[t,s] + grid[t,s] + discharge[t,s]
        program.at_most(spare.size, spare, *uses, *sources)
        return grid, sources


@compiled
def _balance(
    surplus_w: Floats,
    stored_j: Floats,
    capacity_j: Floats,
    power_w: Floats,
    efficiency: float,
    seconds: float,
) -> Floats:
    """The fields of a `Balance`, each by step and site. It moves `stored_j` on as it goes."""
    steps, sites = surplus_w.shape
    found = np.empty((5, steps, sites))
    for step in range(steps):
        for site in range(sites):
            room_j = max(0.0, capacity_j[site] - stored_j[site])
            most_taken_w = min(room_j / efficiency / seconds, power_w[site])
            most_given_w = min(stored_j[site] / seconds, power_w[site])
            taken_w = min(max(surplus_w[step, site], -most_given_w), most_taken_w)
            gain_w = taken_w * efficiency if taken_w > 0 else taken_w
            stored_j[site] = max(0.0, stored_j[site] + gain_w * seconds)
            rest_w = surplus_w[step, site] - taken_w
            found[0, step, site] = max(0.0, -rest_w)
            found[1, step, site] = max(0.0, taken_w)
            found[2, step, site] = max(0.0, -taken_w)
            found[3, step, site] = max(0.0, rest_w)
            found[4, step, site] = stored_j[site]
    return found
