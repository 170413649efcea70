"""Repeatable random numbers, so that the live caches and the simulator toss the same coins."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate

GOLDEN_STEP = (5**0.5 - 1) / 2
_MASK = 2**64 - 1


def mix(value: int) -> int:
    """SplitMix64's output function (Steele, Lea and Flood, 2014)."""
    value = (value + 0x9E3779B97F4A7C15) & _MASK
    value = ((value ^ (value >> 30)) * 0xBF58476D1CE4E5B9) & _MASK
    value = ((value ^ (value >> 27)) * 0x94D049BB133111EB) & _MASK
    return value ^ (value >> 31)


def chance(request: int, router: int, toss: int) -> float:
    """A number in [0, 1) that depends on nothing but its arguments."""
    return (mix(mix(request) + 4 * router + toss) >> 11) / 2**53


def turn(number: int, router: int) -> float:
    """A number in [0, 1) for a router's nth request, to use in place of a random toss.

    Any run of consecutive requests covers [0, 1) evenly.
    """
    return (number + router) * GOLDEN_STEP % 1


def pick(weights: Sequence[float], toss: float) -> int:
    """The position that a toss in [0, 1) falls on. A weight of zero is never picked."""
    cumulative = list(accumulate(weights))
    return bisect_right(cumulative, toss * cumulative[-1])
