"""The supplies that `follow` plans for besides the expected one, when that may not come.

A program that takes its forecast for certain fills each site to the last watt, and so goes to the
grid whenever the forecast is too high.
"""

from typing import NamedTuple

import numpy as np

from common.arrays import Floats
from controller.planning.situation import Situation

# A normal distribution is cut into five cases, here by their standard deviations from the mean.
_CHANCES = {-2: 0.1, -1: 0.25, 1: 0.25, 2: 0.1}
# After a nowcast, a draw beyond this share of the supply costs this share of the grid's price.
_SURE_SHARE, _UNSURE_COST = 0.75, 0.2


class SupplyCases(NamedTuple):
    """The `weight` of the expected supply, and each other case's weight and watts.

    The watts are by hour and router.
    """

    weight: float
    others: list[tuple[float, Floats]]


def supply_cases(situation: Situation) -> SupplyCases:
    planning, outlook = situation.scenario.planning, situation.outlook
    if planning.objective == "energy":
        return SupplyCases(1, [])
    if outlook.supply_spread_w is not None:
        others = [
            (chance, np.maximum(0, outlook.supply_w + deviations * outlook.supply_spread_w))
            for deviations, chance in _CHANCES.items()
        ]
        return SupplyCases(1 - sum(_CHANCES.values()), others)
    if planning.nowcasts and planning.weather == "known":
        return SupplyCases(1, [(_UNSURE_COST, _SURE_SHARE * outlook.supply_w)])
    return SupplyCases(1, [])
