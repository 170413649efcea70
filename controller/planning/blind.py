"""What a weather-blind planner is shown. Any claim for the weather is held against such plans."""

from dataclasses import replace

import numpy as np

from agents.power import green_ratio
from controller.planning.plan import Situation
from controller.world.draw import full_draw_w


def as_shown(situation: Situation) -> Situation:
    """By `planning.weather`. It is shown no charge either, so that a plug-in is blind too."""
    scenario, network, known = situation.scenario, situation.network, situation.outlook
    if scenario.planning.weather == "known":
        return situation
    nothing = np.zeros(network.size)
    supply_w, carbon = nothing, np.full(network.size, float(scenario.carbon.g_per_kwh))
    if scenario.planning.weather == "none":
        scenario = scenario.replaced({"planning.objective": "energy", "routing.alpha": 0.0})
    elif known.mean_supply_w is not None and known.mean_carbon_g_per_kwh is not None:
        supply_w, carbon = known.mean_supply_w * situation.reporting, known.mean_carbon_g_per_kwh
    hours = len(known.supply_w), 1
    outlook = replace(
        known,
        supply_w=np.tile(supply_w, hours),
        carbon_g_per_kwh=np.tile(carbon, hours),
        stored_j=nothing,
        battery_j=nothing,
        mean_supply_w=supply_w,
        mean_carbon_g_per_kwh=carbon,
    )
    ratio = green_ratio(supply_w, full_draw_w(network, scenario))
    return replace(
        situation, scenario=scenario, supply_w=supply_w, green_ratio=ratio, foreseen=outlook
    )
