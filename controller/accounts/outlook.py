"""What the planner is told of the hours ahead, and of the last one."""

import numpy as np

from common.arrays import Floats
from controller.planning.plan import Outlook
from controller.scenario.model import Scenario
from controller.world.build import World
from controller.world.pools import Load


def outlook_of(
    world: World,
    scenario: Scenario,
    hour: int,
    supply_w: Floats,
    stored_j: Floats,
    measured: Load | None,
) -> Outlook:
    """`supply_w` is by hour of the horizon and router: the agents forecast it themselves."""
    method, now, later = scenario.planning.forecast, scenario.hour_of_year(hour), len(supply_w) - 1
    carbon = np.vstack([world.carbon.g_per_kwh(now), world.carbon.ahead(method, now, later)])
    # A trace's later hours are the future too, so they count as the same hour of the last day.
    leads = np.arange(len(supply_w))
    known = leads if method == "perfect" else -(-leads % 24)
    requests = np.array([world.demand.per_client(hour + lead) for lead in known.tolist()])
    return Outlook(supply_w, carbon, requests, stored_j.copy(), world.battery_j, measured)
