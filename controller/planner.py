"""The one planner. It is a pure function, so the daemon and the simulator decide alike."""

from controller.plan import Placement, Plan, Situation
from controller.sleep import SLEEP


def make_plan(situation: Situation) -> Plan:
    network, scenario = situation.network, situation.scenario
    routes = SLEEP[scenario.sleep.policy](situation)
    awake = (network.has_host | (network.line_cards(routes.links_on) > 0)) & situation.alive
    placement = Placement(
        (awake & situation.reporting) * scenario.caching.chunks_per_router, awake[network.servers]
    )
    return Plan(
        situation.hour, situation.green_ratio, situation.reporting, routes, awake, placement
    )
