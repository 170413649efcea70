"""What a plan's links really had to carry in its hour."""

from controller.planning.loads.link_loads import LinkLoads
from controller.planning.loads.rates import Rates, content_mbit_s
from controller.planning.plan import Plan
from controller.scenario.model import Scenario
from controller.world.world import World


def true_loads(world: World, scenario: Scenario, plan: Plan, content: bool = True) -> LinkLoads:
    """The true matrices and, with `content`, the hour's requests before caching."""
    network, matrices = world.network, world.matrices.true(plan.hour) if world.matrices else None
    asked = world.demand.actual(plan.hour) if content else None
    requests = content_mbit_s(network, scenario, plan.serving, asked) if asked else 0
    rates = Rates.of(network, matrices, requests)
    return LinkLoads(network, scenario, plan.routes, rates, plan.intact.links, plan.reroute)
