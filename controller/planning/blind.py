"""The same policies with no knowledge of the weather: what any claim for it is held against."""

from dataclasses import replace

import numpy as np

from controller.planning.plan import Outlook, Situation
from controller.scenario.model import Scenario


def blind_scenario(scenario: Scenario) -> Scenario:
    return scenario.replaced({"planning.objective": "energy", "routing.alpha": 0.0})


def blinded(situation: Situation) -> Situation:
    """No supply, no charge and one grid, so that a plug-in is blind too."""
    known, nothing = situation.outlook, np.zeros(situation.network.size)
    carbon = np.full_like(known.carbon_g_per_kwh, situation.scenario.carbon.g_per_kwh)
    outlook = Outlook(
        np.zeros_like(known.supply_w), carbon, known.requests, nothing, nothing, known.measured
    )
    return replace(
        situation,
        scenario=blind_scenario(situation.scenario),
        supply_w=nothing,
        green_ratio=nothing,
        foreseen=outlook,
    )
