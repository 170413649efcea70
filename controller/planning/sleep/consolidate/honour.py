"""Keeping the limits on the paths that are really installed, whatever the routing policy does."""

import numpy as np

from common.arrays import Bools
from controller.planning.plan import Situation
from controller.planning.routing import shortest
from controller.planning.sleep.consolidate.problem import Limits
from controller.world.network import Network
from controller.world.paths import Paths


def route_within(situation: Situation, links: Bools, limits: Limits) -> Paths:
    """The routing policy's paths, with as few as possible put back on a shortest one."""
    network = situation.network
    own = situation.route(links)
    if within(network, own, limits):
        return own
    plain = shortest.route(network, network.graph.within(links), situation.green_ratio, 0)
    detours = own.hops - plain.hops
    straightened = own.hops > limits.pair_hops
    too_many = own.hops.sum() - detours[straightened].sum() - limits.total_hops
    longest_first = np.argsort(-np.where(straightened, 0, detours), kind="stable")
    saved = np.cumsum(np.where(straightened, 0, detours)[longest_first])
    straightened[longest_first[: np.searchsorted(saved, too_many) + (too_many > 0)]] = True
    mixed = own.swapped(straightened, plain)
    return plain if overloaded(network, mixed, limits) else mixed


def within(network: Network, paths: Paths, limits: Limits) -> bool:
    short = paths.hops.sum() <= limits.total_hops and (paths.hops <= limits.pair_hops).all()
    return bool(short and not overloaded(network, paths, limits))


def overloaded(network: Network, paths: Paths, limits: Limits) -> bool:
    if not len(limits.pair_load):
        return False
    load = np.bincount(paths.links(network), np.repeat(limits.pair_load, paths.hops))
    return bool((load > limits.capacity * (1 + 1e-9)).any())


def unmet(situation: Situation, paths: Paths, limits: Limits) -> tuple[str, ...]:
    network, sleep = situation.network, situation.scenario.sleep
    broken = {
        "sleep.max_stretch": sleep.max_stretch != "none"
        and paths.stretch(network) > sleep.max_stretch + 1e-9,
        "sleep.max_extra_hops": sleep.max_extra_hops != "none"
        and paths.extra_hops(network).max() > sleep.max_extra_hops,
        "network.link_capacity_mbit_s": overloaded(network, paths, limits),
    }
    return tuple(key for key, is_broken in broken.items() if is_broken)
