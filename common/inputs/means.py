"""Rows at any times to their means in equal parts of an hour, in years of 365 days."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.inputs.resolution import rows_per_hour
from common.units import SECONDS_PER_HOUR

# A series counts as written on change if so many gaps take up this share of its hours.
_ON_CHANGE_GAPS = 3
_ON_CHANGE_SHARE = 1 / 3


class Rows(NamedTuple):
    """Values that hold from `starts` to `ends`, which are rising seconds that do not overlap."""

    starts: Ints
    ends: Ints
    values: Floats
    usual_step_s: int


@dataclass(frozen=True, eq=False)
class Means:
    """A series on an even grid, over whole hours.

    Attributes:
        first_hour: Its first hour, counted from a new year.
        means: `rows_per_hour` values for each hour. NaN marks no value.
        rows_per_hour: The fewest that lose nothing at the scenario's step.
        bare: The hours that have no row of their own, whether or not a value holds through them.
        held_s: For each of the other hours, the seconds in which a value holds through a gap.
        after: The value that would hold on past the series' end.
    """

    first_hour: int
    means: Floats
    rows_per_hour: int
    bare: Bools
    held_s: Ints
    after: float

    @property
    def hours(self) -> int:
        return len(self.bare)


def means_of(rows: Rows, steps_per_hour: int, most_gap_hours: float) -> Means | None:
    """Weigh each row by how long it holds. Returns None if no hour has a value.

    A row holds on through a gap that leaves no more than `most_gap_hours` hours bare. That goes by
    the hour at every step, so that the step does not decide which gaps are filled.
    """
    known = ~np.isnan(rows.values)
    if not known.any():
        return None
    starts, ends, values = rows.starts[known], rows.ends[known], rows.values[known]
    first = int(starts[0] // SECONDS_PER_HOUR)
    starts, ends = starts - first * SECONDS_PER_HOUR, ends - first * SECONDS_PER_HOUR
    hours = int(_hour_after(ends[-1:])[0])
    own_s = _seconds_by_hour(starts, ends, hours)
    bare = own_s < min(rows.usual_step_s, SECONDS_PER_HOUR) / 2
    if bare.all():
        return None
    held_s = np.zeros(hours, np.int64)
    on_change = False
    if len(gaps := np.flatnonzero(starts[1:] > ends[:-1])):
        bare_before = np.append(0, np.cumsum(bare))
        bare_within = bare_before[_hour_after(starts[gaps + 1])]
        bare_within -= bare_before[ends[gaps] // SECONDS_PER_HOUR]
        short = gaps[bare_within <= most_gap_hours]
        ends[short] = starts[short + 1]
        share = 1 - own_s[~bare].sum() / _seconds_by_hour(starts, ends, hours)[~bare].sum()
        on_change = len(short) >= _ON_CHANGE_GAPS and share >= _ON_CHANGE_SHARE
        if on_change:
            # Such rows have no step of their own, so the last before a pause fills its hour.
            next_starts = np.append(starts[1:], hours * SECONDS_PER_HOUR)
            ends = np.minimum(_hour_after(ends) * SECONDS_PER_HOUR, next_starts)
        held_s = np.where(bare, 0, _seconds_by_hour(starts, ends, hours) - own_s)
    per_hour = rows_per_hour(steps_per_hour, starts, ends)
    by_hour = _averaged(Rows(starts, ends, values, rows.usual_step_s), hours, per_hour)
    filled = np.flatnonzero(~np.isnan(by_hour).all(axis=1))
    kept = slice(int(filled[0]), int(filled[-1]) + 1)
    after = values[-1] if on_change else np.nanmean(by_hour[filled[-1]])
    means = by_hour[kept].ravel()
    return Means(first + kept.start, means, per_hour, bare[kept], held_s[kept], float(after))


def _averaged(rows: Rows, hours: int, per_hour: int) -> Floats:
    """The means by hour from second 0, and by part of the hour.

    A part has a value if rows cover half of it, or half of their usual step.
    """
    starts, ends, values, usual_step_s = rows
    parts, part_s = hours * per_hour, SECONDS_PER_HOUR // per_hour
    # Cut time into pieces that straddle neither a row nor a part.
    cuts = np.concatenate([starts, ends, np.arange(parts + 1) * part_s])
    cuts.sort(kind="stable")
    edges = cuts[np.append(True, np.diff(cuts) > 0)]
    of_piece = np.searchsorted(starts, edges[:-1], side="right") - 1
    known = (of_piece >= 0) & (edges[:-1] < ends[of_piece])
    in_part = edges[:-1][known] // part_s
    shares = np.diff(edges)[known] / part_s
    covered = np.bincount(in_part, shares, parts)
    sums = np.bincount(in_part, shares * values[of_piece[known]], parts)
    enough = covered >= min(usual_step_s / part_s, 1) / 2 - 1e-9
    return np.where(enough, sums / np.maximum(covered, 1e-9), np.nan).reshape(hours, per_hour)


def _seconds_by_hour(starts: Ints, ends: Ints, hours: int) -> Ints:
    """How much of each hour from second 0 the rows cover."""
    marks = np.arange(hours + 1) * SECONDS_PER_HOUR
    begun = np.searchsorted(starts, marks)
    past_mark = np.where(begun > 0, np.maximum(ends[begun - 1] - marks, 0), 0)
    so_far = np.append(0, np.cumsum(ends - starts))[begun] - past_mark
    return np.asarray(np.diff(so_far))


def _hour_after(seconds: Ints) -> Ints:
    """The number of the first hour that begins at or after each time."""
    return -(-seconds // SECONDS_PER_HOUR)
