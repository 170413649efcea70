"""The simulator's backend: a network in memory, which takes any plan at once."""

from dataclasses import replace

from agents.caching.checked import EvictionError
from common.arrays import Bools, Floats
from common.errors import PolicyError
from controller.loop.interfaces import Usage
from controller.planning.plan import Plan
from controller.planning.policy_errors import running_policy
from controller.planning.situation import Situation
from controller.scenario.model import Scenario
from controller.world.network import Network
from controller.world.world import World
from emulation.simulator.delivery import Delivery, Outcome


class SimulatedNetwork:
    """Plays an epoch's requests when it is measured, and keeps their `outcome` for the bound."""

    outcome: Outcome

    def __init__(self, world: World) -> None:
        self._network = world.network
        self._delivery = Delivery(world)

    async def apply(self, situation: Situation, plan: Plan) -> bool:
        return True

    async def measure(self, scenario: Scenario, plan: Plan, green_ratio: Floats) -> Usage:
        with running_policy(scenario, "caching.strategy", plan.hour):
            try:
                self.outcome = self._delivery.deliver(plan, scenario, green_ratio)
            except EvictionError as error:
                raise PolicyError(
                    "caching.eviction", scenario.caching.eviction, plan.hour, str(error)
                ) from error.__cause__
        as_used = None
        if scenario.reckoning.afterwards:
            as_used = _as_used(self._network, plan, self.outcome.handled)
        return Usage(self.outcome.load, self.outcome.delivered, as_used=as_used)


def _as_used(network: Network, plan: Plan, handled: Bools) -> Plan:
    """The plan with only the routers that handled a request, and the links between those.

    The rePGBR paper reckons its savings so: nothing sleeps, and what went unused is not booked.
    """
    awake = plan.awake & handled
    routes = replace(plan.routes, links_on=plan.links_on & awake[network.links].all(axis=1))
    placement = replace(
        plan.placement,
        chunks=plan.placement.chunks * awake,
        serving=plan.placement.serving & awake[network.servers],
    )
    return replace(plan, routes=routes, awake=awake, placement=placement)
