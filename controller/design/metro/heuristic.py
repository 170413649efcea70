"""The two-step placement: each video where it costs least, then three balancing passes."""

from collections.abc import Collection, Sequence

import numpy as np

from common.arrays import Floats, Ints
from controller.design.tiers import Tier


def place(tiers: Sequence[Tier], sizes: Floats, volumes: Floats) -> Ints:
    """Each item's tier. Tiers run from the users to the origin, and items by falling popularity.

    The passes for access, metro and core run from the least used tier on. Each empties its tier
    into the others, where its items may push out less popular ones, and keeps the change if
    powering the tier off then saves energy.
    """
    off: set[int] = set()
    placed = place_each(tiers, sizes, volumes, off)
    waiting = set(range(len(tiers) - 1))
    while waiting:
        used = np.bincount(placed, sizes, minlength=len(tiers))
        tier = min(sorted(waiting), key=lambda tier: used[tier] / (tiers[tier].capacity or 1))
        waiting.remove(tier)
        moved = place_each(tiers, sizes, volumes, off | {tier})
        if energy_j(tiers, sizes, volumes, moved) <= energy_j(tiers, sizes, volumes, placed):
            placed = moved
            off.add(tier)
    return placed


def place_each(tiers: Sequence[Tier], sizes: Floats, volumes: Floats, off: Collection[int]) -> Ints:
    """Step one: each item goes to its cheapest tier that has room."""
    costs = np.array([tier.hold_j * sizes + tier.serve_j * volumes for tier in tiers])
    origin = len(tiers) - 1
    room = [0 if index in off else tier.capacity for index, tier in enumerate(tiers)]
    placed = np.full(len(sizes), origin)
    smallest = sizes.min()
    for item in np.flatnonzero(costs.min(axis=0) < costs[origin]):
        if max(room[:origin]) < smallest:
            break
        placed[item] = next(
            t for t in np.argsort(costs[:, item], kind="stable") if room[t] >= sizes[item]
        )
        room[placed[item]] -= sizes[item]
    return placed


def energy_j(tiers: Sequence[Tier], sizes: Floats, volumes: Floats, placed: Ints) -> float:
    held_by_tier = [placed == index for index in range(len(tiers))]
    return sum(
        tier.idle_j
        + tier.hold_j * float(sizes[held].sum())
        + tier.serve_j * float(volumes[held].sum())
        for tier, held in zip(tiers, held_by_tier, strict=True)
        if held.any()
    )
