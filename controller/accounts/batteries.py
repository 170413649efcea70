"""A battery per router: it charges from surplus supply, and gives before the grid does."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from common.arrays import Floats
from common.units import SECONDS_PER_HOUR
from controller.scenario.model import BatterySection
from controller.world.batteries import battery_sizes_j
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
    capacity_j: Floats
    power_w: float
    efficiency: float

    @classmethod
    def of(cls, network: Network, settings: BatterySection) -> "Batteries":
        return cls(battery_sizes_j(network, settings), settings.power_w, settings.efficiency)

    def balance(self, draw_w: Floats, supply_w: Floats, stored_j: Floats) -> Balance:
        surplus_w, deficit_w = np.maximum(0, supply_w - draw_w), np.maximum(0, draw_w - supply_w)
        room_w = np.maximum(0, self.capacity_j - stored_j) / self.efficiency / SECONDS_PER_HOUR
        charge_w = np.minimum(surplus_w, np.minimum(room_w, self.power_w))
        discharge_w = np.minimum(deficit_w, np.minimum(stored_j / SECONDS_PER_HOUR, self.power_w))
        after_j = stored_j + (charge_w * self.efficiency - discharge_w) * SECONDS_PER_HOUR
        return Balance(
            deficit_w - discharge_w,
            charge_w,
            discharge_w,
            surplus_w - charge_w,
            np.maximum(0, after_j),
        )
