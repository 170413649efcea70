"""What a plan draws."""

from agents.power import Device
from common.arrays import Bools, Floats, Ints
from common.units import SECONDS_PER_HOUR
from controller.planning.plan import Placement, Plan
from controller.scenario.model import Scenario
from controller.world.draw import site_draw_w
from controller.world.network import Network
from controller.world.pools import machines_of


def planned_draw_w(
    network: Network,
    scenario: Scenario,
    awake: Bools,
    members_on: Ints,
    placement: Placement,
    was_awake: Bools | None = None,
    pool_w: Floats | float = 0,
    load_mbit_s: Floats | None = None,
) -> Floats:
    """The watts of each device at each router.

    The energy to wake the routers that were not in `was_awake` is spread over an hour.
    """
    cache_share = placement.chunks / max(1, scenario.caching.chunks_per_router)
    draw_w = site_draw_w(
        network, scenario, awake, members_on, cache_share, placement.serving, pool_w, load_mbit_s
    )
    if was_awake is not None:
        woken = awake & ~was_awake
        draw_w[Device.ROUTER] += woken * scenario.sleep.wake_energy_j / SECONDS_PER_HOUR
    return draw_w


def pool_draw_w(network: Network, scenario: Scenario, plan: Plan | None) -> Floats | float:
    """What each server's pool draws under the load that the plan expects, or 0 with no plan."""
    if plan is None or plan.pools is None:
        return 0
    pools = plan.pools
    return machines_of(network, scenario).draw_w(
        pools.machines, pools.load.by_server, plan.intact.servers
    )
