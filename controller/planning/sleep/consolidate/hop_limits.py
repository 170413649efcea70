"""Whether a set of powered links keeps the limits, judged on its shortest paths."""

from typing import Any

import numpy as np

from common.arrays import Bools, Ints
from common.compiled import compiled, lean
from controller.planning.redundancy import disjoint_levels
from controller.planning.sleep.consolidate.inputs import Limits, Masks
from controller.world.network import UNREACHABLE

Adjacency = tuple[Ints, Ints, Ints]  # An adjacency holds a Graph's starts, neighbours and links.


@lean
def _count_bits(word: Any) -> int:
    word = word - ((word >> np.uint64(1)) & np.uint64(0x5555555555555555))
    word = (word & np.uint64(0x3333333333333333)) + (
        (word >> np.uint64(2)) & np.uint64(0x3333333333333333)
    )
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return int((word * np.uint64(0x0101010101010101)) >> np.uint64(56))


@lean
def total_hops(ends: Ints, links: int, limits: Limits, most: int, scratch: Masks) -> int:
    """The hops of all pairs' shortest paths together, over the first `links` rows of `ends`.

    The answer is UNREACHABLE if that sum is over `most`, or if a pair is too far apart. The search
    runs from 64 servers at once, as bits, which makes it take microseconds.
    """
    servers, clients, wanted, due = limits.servers, limits.clients, limits.wanted, limits.due
    size = scratch.shape[1]
    total = 0
    # With no limit on hops, only being joined matters, and spreading in place finds that sooner.
    before = int(limits.total_hops != UNREACHABLE or due.shape[1] > 0)
    for word in range(len(wanted)):
        for router in range(size):
            scratch[0, router] = 0
        for bit in range(min(64, len(servers) - 64 * word)):
            scratch[0, servers[64 * word + bit]] = np.uint64(1) << np.uint64(bit)
        for hops in range(size + 1):
            apart = 0
            late = np.uint64(0)
            for client in range(len(clients)):
                unreached = ~scratch[0, np.uint64(clients[client])]
                apart += _count_bits(wanted[word, client] & unreached)
                if hops < due.shape[1]:
                    late |= due[word, hops, client] & unreached
            total += apart
            if late or total > most:
                return UNREACHABLE
            if not apart:
                break
            grown = np.uint64(0)
            for router in range(size):
                scratch[1, router] = scratch[0, router]
            for link in range(links):
                a, b = np.uint64(ends[link, 0]), np.uint64(ends[link, 1])
                at_a, at_b = scratch[before, a], scratch[before, b]
                scratch[0, a] |= at_b
                scratch[0, b] |= at_a
                grown |= at_a ^ at_b
            if not grown:
                return UNREACHABLE
    return total


@compiled
def keeps_disjoint_paths(graph: Adjacency, on: Bools, limits: Limits) -> bool:
    if not len(limits.disjoint):
        return True
    levels = disjoint_levels(graph[0], graph[1], graph[2], on, limits.clients, limits.servers)
    return bool((levels >= limits.disjoint).all())
