"""The objective of `follow` and `consolidate`: what is free, and the price of each other watt."""

import numpy as np

from common.arrays import Floats
from common.units import SECONDS_PER_HOUR
from controller.planning.plan import Situation


def prices(situation: Situation) -> Floats:
    """By hour and router, with a mean of 1."""
    carbon = situation.outlook.carbon_g_per_kwh
    if situation.scenario.planning.objective == "carbon" and carbon.any():
        return carbon / float(carbon.mean())
    return np.ones_like(carbon)


def free_w(situation: Situation) -> Floats:
    """By hour and router: the supply, unless the objective is blind to it."""
    return situation.outlook.supply_w * (situation.scenario.planning.objective != "energy")


def spendable_w(situation: Situation, usual_w: Floats) -> Floats:
    """By router, what is free now: the supply, and the charge that no later hour will miss.

    If a site that draws `usual_w` will run short, even its present surplus is not free.
    """
    outlook, battery, supply_w = situation.outlook, situation.scenario.battery, free_w(situation)
    if not outlook.battery_j.any() or situation.scenario.planning.objective == "energy":
        return np.asarray(supply_w[0])
    size_wh, needed_wh = outlook.battery_j / SECONDS_PER_HOUR, np.zeros(len(usual_w))
    for later_w in supply_w[:0:-1]:
        short_w = np.clip(usual_w - later_w, -battery.power_w, battery.power_w)
        needed_wh += np.where(short_w > 0, short_w, short_w * battery.efficiency)
        needed_wh = np.clip(needed_wh, 0, size_wh)
    spare_w = outlook.stored_j / SECONDS_PER_HOUR - needed_wh
    spare_w = np.where(spare_w > 0, spare_w, spare_w / battery.efficiency)
    return np.asarray(np.maximum(0, supply_w[0] + spare_w.clip(-battery.power_w, battery.power_w)))
