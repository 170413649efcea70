"""Faults that a meter's own values give away: lone spikes, and a reversed sign."""

import numpy as np

from common.arrays import Bools, Floats, Ints, runs_of
from common.units import SECONDS_PER_HOUR

# So many other values above 0 are needed to tell what is ordinary.
_LEAST_ORDINARY = 8
_MOST_SPIKES, _MOST_SPIKES_SHARE = 3, 0.01
_MOST_CODES_SHARE = 0.1
_REVERSED_RATIO = 10
# A standby draw stays within this ratio, and output does not.
_STEADY_RATIO = 3
_LEAST_LEVELS = 3
_PAUSES_SHARE = 0.1


def ordinary_peak(values: Floats, ratio: float) -> float:
    """The highest value, leaving out a few that are over `ratio` times as high as all the rest."""
    positive = values[values > 0]
    most = max(_MOST_SPIKES, int(len(positive) * _MOST_SPIKES_SHARE))
    # A meter's code for a fault is always the same, and so may come more often.
    repeats = int((positive == positive.max(initial=0)).sum())
    most = max(most, repeats) if repeats <= _MOST_CODES_SHARE * len(positive) else most
    most = min(most, len(positive) - _LEAST_ORDINARY)
    if most < 1:
        return float(positive.max(initial=0))
    highest = np.sort(np.partition(positive, -most - 1)[-most - 1 :])
    gaps = np.flatnonzero(highest[1:] > ratio * highest[:-1])
    return float(highest[gaps[0] if len(gaps) else -1])


def lone_spikes(seconds: Ints, values: Floats, ratio: float) -> Bools:
    """The values above the ordinary peak that last for one row, or for less than an hour."""
    high = values > ordinary_peak(values, ratio)
    # A pulse on a flat line is how people try out a burst, so it must stand out further.
    if high.any() and np.ptp(values[(values > 0) & ~high]) == 0:
        high = values > ordinary_peak(values, 2 * ratio)
    for start, end in runs_of(high):
        if seconds[end - 1] - seconds[start] >= SECONDS_PER_HOUR:
            high[start:end] = False
    return np.asarray(high)


def looks_reversed(values: Floats) -> bool:
    """Whether the negative values are the output, and the others only a standby draw.

    A negative code for no value is always the same, and a negative standby draw hardly varies. A
    turbine in a calm draws more or less, but with no pause, whereas output has its nights.
    """
    depths, heights = -values[values < 0], values[values > 0]
    has_pauses = (values >= 0).sum() >= _PAUSES_SHARE * len(depths)
    if not has_pauses or depths.sum() <= _REVERSED_RATIO * heights.sum():
        return False
    levels = np.unique(depths[depths > heights.max(initial=0)])
    if len(levels) < _LEAST_LEVELS:
        return False
    lowest = heights.min(initial=levels[0])
    return bool(np.median(levels) > _STEADY_RATIO * lowest)
