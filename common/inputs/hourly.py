"""Rows at any times to hourly means, in years of 365 days."""

from typing import NamedTuple

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.inputs.steps import spans_of, usual_step
from common.units import SECONDS_PER_HOUR


class Hourly(NamedTuple):
    """Hourly means from `first_hour` on, which counts from a new year. NaN marks no value."""

    first_hour: int
    means: Floats


def hourly_means(seconds: Ints, values: Floats, ending: bool) -> Hourly:
    """Average rows at rising `seconds` by hour. A row holds for its step, or if alone an hour."""
    hour_s = SECONDS_PER_HOUR
    starts, ends = spans_of(seconds, ending)
    first, last = int(starts[0] // hour_s), int(-(-ends[-1] // hour_s))
    # Cut time into pieces that straddle neither a row nor an hour.
    cuts = np.concatenate([starts, ends, np.arange(first, last + 1) * hour_s])
    cuts.sort(kind="stable")
    edges = cuts[np.append(True, np.diff(cuts) > 0)]
    rows = np.searchsorted(starts, edges[:-1], side="right") - 1
    known = (rows >= 0) & (edges[:-1] < ends[rows]) & ~np.isnan(values[rows])
    hours = edges[:-1][known] // hour_s - first
    shares = np.diff(edges)[known] / hour_s
    covered = np.bincount(hours, shares, last - first)
    sums = np.bincount(hours, shares * values[rows[known]], last - first)
    enough = covered >= min(usual_step(np.diff(seconds)) / hour_s, 1) / 2
    return Hourly(first, np.where(enough, sums / np.maximum(covered, 1e-9), np.nan))


def fill_forward(means: Floats) -> tuple[Floats, Bools]:
    """The means with each gap filled by the value before it, and which hours were so filled."""
    before = np.maximum.accumulate(np.where(np.isnan(means), 0, np.arange(len(means))))
    return means[before], np.isnan(means) & ~np.isnan(means[before])
