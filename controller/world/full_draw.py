"""What each site draws with everything on."""

import numpy as np

from common.arrays import Floats
from controller.scenario.model import Scenario
from controller.world import pools
from controller.world.network import Network


def full_draw_w(network: Network, scenario: Scenario) -> Floats:
    """With every machine fully used. It sizes the supply, so a cache's size does not count."""
    pool_w = scenario.serving.machines * scenario.serving.full_w
    return _with_pools(network, scenario, pool_w, caches=True)


def baseline_draw_w(network: Network, scenario: Scenario, requests: float) -> Floats:
    """With every machine on, and the requests spread evenly over them. Savings are against this."""
    pool, servers = scenario.serving, len(network.servers)
    draw_w = pools.draw_w(
        pool, np.full(servers, pool.machines), np.full(servers, requests / servers)
    )
    return _with_pools(network, scenario, draw_w, caches=scenario.caching.chunks_per_router > 0)


def _with_pools(
    network: Network, scenario: Scenario, pool_w: Floats | float, caches: bool
) -> Floats:
    everything, serving = np.ones(network.size, dtype=bool), np.zeros(network.size, dtype=bool)
    serving[network.servers] = True
    cards = network.line_cards(np.ones(len(network.links), dtype=bool))
    cache_share = everything * float(caches)
    total: Floats = scenario.power.draw_w(everything, cards, cache_share, serving).sum(axis=0)
    total[network.servers] += pool_w
    return total
