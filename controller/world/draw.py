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
    """Watts by device and router. `cache_share` is the powered part of each cache."""
    power, draw_w = scenario.power, np.zeros((len(Device), network.size))
    draw_w[Device.ROUTER] = ratings_of(network, power).router_w(awake, members_on, load_mbit_s)
    draw_w[Device.CACHE] = power.cache_w * (awake * cache_share)
    draw_w[Device.SERVER, network.servers] = serving * power.server_w + pool_w
    return draw_w


def full_draw_w(network: Network, scenario: Scenario) -> Floats:
    """With every machine fully used. It sizes the supply, so a cache's size does not count."""
    awake, machines = np.ones(network.size, dtype=bool), machines_of(network, scenario)
    on = awake, network.members, 1, awake[network.servers], machines.size * machines.full_w
    return np.asarray(site_draw_w(network, scenario, *on).sum(axis=0))
