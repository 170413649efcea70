"""What a site draws. Policies, the bound, the ledger and its baseline all cost it here."""

import numpy as np

from agents.power import Device
from common.arrays import Bools, Floats, Ints
from controller.scenario.model import Scenario
from controller.world.network import Network
from controller.world.pools import machines_of
from controller.world.ratings import ratings_of


def site_draw_w(
    network: Network,
    scenario: Scenario,
    awake: Bools,
    members_on: Ints,
    cache_share: Floats | float,
    serving: Bools,
    pool_w: Floats | float = 0,
    load_mbit_s: Floats | None = None,
) -> Floats:
    """The watts of each device at each router. `cache_share` is the powered part of each cache."""
    power = scenario.power
    draw_w = np.zeros((len(Device), network.size))
    if network.has_map:
        draw_w[Device.ROUTER] = ratings_of(network, power).router_w(awake, members_on, load_mbit_s)
        draw_w[Device.CACHE] = power.cache_w * (awake * cache_share)
    draw_w[Device.SERVER, network.servers] = serving * power.server_w + pool_w
    return draw_w


def full_draw_w(network: Network, scenario: Scenario) -> Floats:
    """What each site draws with everything on and every machine fully used.

    This sizes the supply, so a cache's size does not count.
    """
    awake = np.ones(network.size, dtype=bool)
    machines = machines_of(network, scenario)
    draw_w = site_draw_w(
        network,
        scenario,
        awake,
        members_on=network.members,
        cache_share=1,
        serving=awake[network.servers],
        pool_w=machines.size * machines.full_w,
    )
    return np.asarray(draw_w.sum(axis=0))
