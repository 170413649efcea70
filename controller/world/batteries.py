"""Which routers have a battery."""

import numpy as np

from common.arrays import Floats
from common.units import JOULES_PER_KWH
from controller.scenario.model import BatterySection
from controller.world.network import Network


def battery_sizes_j(network: Network, settings: BatterySection) -> Floats:
    fitted = np.isin(network.names, settings.routers or network.names)
    return fitted * settings.capacity_kwh * JOULES_PER_KWH
