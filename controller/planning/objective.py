"""The objective of `follow` and `consolidate`: what is free, and the price of each other watt."""

import numpy as np

from common.arrays import Floats
from common.compiled import compiled
from controller.planning.situation import Situation

# A price counts as at least this share of the usual size of prices.
_LEAST_PRICE = 0.02


def prices(situation: Situation) -> Floats:
    """The price of grid power by hour and router, scaled to a mean of 1."""
    outlook, objective = situation.outlook, situation.scenario.planning.objective
    carbon, money = outlook.carbon_g_per_kwh, outlook.price_per_kwh
    if objective == "carbon" and carbon.any():
        return carbon / float(carbon.mean())
    if objective == "cost" and money is not None and money.any():
        # A price of 0 or less is no reason to waste energy, so it counts as a small one.
        money = np.maximum(money, _LEAST_PRICE * np.abs(money).mean())
        return np.asarray(money / money.mean())
    return np.ones_like(carbon)


def free_w(situation: Situation) -> Floats:
    """The power that costs nothing, by hour and router: the supply, unless all energy counts."""
    return situation.outlook.supply_w * (situation.scenario.planning.objective != "energy")


def spendable_w(situation: Situation, usual_w: Floats) -> Floats:
    """The power that is free now at each router: its supply, and charge that no later hour needs.

    If a site that draws `usual_w` will run short, even its present surplus is not free.
    """
    outlook = situation.outlook
    supply_w = free_w(situation)
    if not outlook.battery_j.any() or situation.scenario.planning.objective == "energy":
        return np.asarray(supply_w[0])
    batteries = situation.batteries
    needed_j = _needed_j(batteries.gain_j(supply_w[1:] - usual_w), batteries.capacity_j)
    return np.asarray(np.maximum(0, supply_w[0] - batteries.taken_w(needed_j - outlook.stored_j)))


@compiled
def _needed_j(gains_j: Floats, capacity_j: Floats) -> Floats:
    """The charge that each router needs now, to get through hours with these gains and losses."""
    needed_j = np.zeros(len(capacity_j))
    for hour in range(len(gains_j) - 1, -1, -1):
        for router, size_j in enumerate(capacity_j):
            needed_j[router] = min(max(needed_j[router] - gains_j[hour, router], 0.0), size_j)
    return needed_j
