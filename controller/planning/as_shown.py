"""What `planning.weather` lets the policies see.

Any claim for the weather is held against plans that were made blind in this way. The whole
situation is changed, with the batteries' charge, so that a plug-in is blind too.
"""

from dataclasses import replace

import numpy as np

from agents.power import green_ratio
from controller.planning.outlook import Climatology, Outlook
from controller.planning.situation import Situation
from controller.scenario.model import Scenario
from controller.world.draw import full_draw_w


def as_shown(situation: Situation) -> Situation:
    scenario = situation.scenario
    if scenario.planning.weather == "known":
        return situation
    known = situation.outlook.by_row()
    if scenario.planning.weather == "none":
        scenario = scenario.replaced({"planning.objective": "energy", "routing.alpha": 0.0})
    means = _means(scenario, known)
    shown, battery_j = means, np.zeros(situation.network.size)
    if scenario.planning.weather == "usual" and known.usual:
        shown, battery_j = known.usual, known.battery_j
    supply_w = shown.supply_w * situation.reporting
    outlook = replace(
        known,
        supply_w=supply_w,
        supply_spread_w=shown.spread_w,
        carbon_g_per_kwh=shown.carbon_g_per_kwh,
        price_per_kwh=shown.price_per_kwh,
        stored_j=shown.stored_j,
        battery_j=battery_j,
        mean_supply_w=means.supply_w[0] * situation.reporting,
        mean_carbon_g_per_kwh=means.carbon_g_per_kwh[0],
        mean_price_per_kwh=means.price_per_kwh[0],
        usual=None,
    ).by_hour(len(known.supply_w) - len(situation.outlook.supply_w))
    ratio = green_ratio(supply_w[0], full_draw_w(situation.network, scenario))
    return replace(
        situation, scenario=scenario, supply_w=supply_w[0], green_ratio=ratio, foreseen=outlook
    )


def _means(scenario: Scenario, known: Outlook) -> Climatology:
    """The year's means in every row. A plan that may not know them gets no supply and one grid."""
    means = known.mean_supply_w, known.mean_carbon_g_per_kwh, known.mean_price_per_kwh
    stand_ins = 0, scenario.carbon.g_per_kwh, scenario.price.per_kwh
    hidden = scenario.planning.weather == "none"
    supply_w, carbon, price = (
        np.full(known.supply_w.shape, stand_in if hidden or mean is None else mean, dtype=float)
        for mean, stand_in in zip(means, stand_ins, strict=True)
    )
    return Climatology(supply_w, carbon, price, stored_j=np.zeros_like(known.stored_j))
