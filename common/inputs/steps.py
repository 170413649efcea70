"""How long each row of a series holds, and which rows count where it has several years."""

import numpy as np

from common.arrays import Floats, Ints
from common.units import HOURS_PER_YEAR, SECONDS_PER_DAY, SECONDS_PER_HOUR

SEVERAL_YEARS = "Covers some dates in several years. The latest is replayed."
YEAR_S = HOURS_PER_YEAR * SECONDS_PER_HOUR
_MONTH_S = 31 * SECONDS_PER_DAY
# Months differ in length, and loggers stamp a little off.
_SLACK = 1.2
# Fewer equal gaps than this, or longer gaps for less time, are rows that were lost.
_STEADY_GAPS, _STEADY_S = 3, 3 * SECONDS_PER_HOUR


def usual_step(apart: Ints) -> int:
    """Of the seconds between rows. With no two times, an hour."""
    apart = apart[apart > 0]
    middle = (len(apart) - 1) // 2
    return int(np.partition(apart, middle)[middle]) if len(apart) else SECONDS_PER_HOUR


def steps_of(seconds: Ints, ending: bool) -> Ints:
    """Each row's step, for rising `seconds`. A file may change its step along the way."""
    if ending:
        return steps_of(-seconds[::-1], False)[::-1]
    apart = np.diff(seconds)
    if (apart == (usual := usual_step(apart))).all():
        return np.full(len(seconds), usual)
    if len(pauses := np.flatnonzero(apart > 2 * max(usual, _MONTH_S))):  # as between two exports
        parts = np.split(seconds, pauses + 1)
        return np.concatenate(
            [steps_of(part, False) if part[1:].size else [usual] for part in parts]
        )
    firsts = np.flatnonzero(np.diff(apart, prepend=-1))
    sizes, gaps = np.diff(firsts, append=len(apart)), apart[firsts]
    steady = (sizes >= _STEADY_GAPS) & ((gaps <= usual) | (sizes * gaps >= _STEADY_S))
    latest = np.maximum.accumulate(np.where(steady, np.arange(len(gaps)), -1))
    in_force = np.repeat(np.where(latest < 0, usual, gaps[latest]), sizes)
    about = (apart <= _SLACK * in_force) & (in_force <= _SLACK * apart)
    return np.append(np.where(about, apart, in_force), in_force[-1])


def spans_of(seconds: Ints, ending: bool) -> tuple[Ints, Ints]:
    """When each row begins and ceases to hold: for its step, or up to its neighbour."""
    steps = steps_of(seconds, ending)
    if ending:
        return np.maximum(seconds - steps, np.append(seconds[0] - steps[0], seconds[:-1])), seconds
    return seconds, np.minimum(seconds + steps, np.append(seconds[1:], seconds[-1] + steps[-1]))


def spans_by_row(seconds: Ints, ending: bool) -> tuple[Ints, Ints]:
    """As `spans_of`, for rows that come in any order and may share a time."""
    moments, of_row = np.unique(seconds, return_inverse=True)
    starts, ends = spans_of(moments, ending)
    return starts[of_row], ends[of_row]


def latest_rows(starts: Ints, ends: Ints) -> Ints:
    """Of rows in the order of their starts, those whose time of year no later year covers."""
    if starts[-1] - starts[0] < YEAR_S - _MONTH_S:
        return np.arange(len(starts))
    lengths = np.minimum(ends - starts, _MONTH_S)
    years, within = np.divmod(starts - starts[-1] - lengths[-1], YEAR_S)
    kept, *earlier = np.split(np.arange(len(starts)), np.flatnonzero(np.diff(years)) + 1)[::-1]
    for rows in earlier:
        kept = kept[np.argsort(within[kept], kind="stable")]
        reach = np.append(0, np.maximum.accumulate((within + lengths)[kept]))
        covered = within[rows] < reach[np.searchsorted(within[kept], within[rows], side="right")]
        kept = np.append(kept, rows[~covered])
    return np.sort(kept)


def after_longest_pause(seconds: Ints) -> int:
    """Where in the year a series begins that was put together from several years."""
    within = np.unique(seconds % YEAR_S)
    return int(within[np.diff(within, prepend=within[-1] - YEAR_S).argmax()])


def latest_by_hour(first_hour: int, means: Floats) -> Floats:
    """Hourly means by hour of the year, with NaN where no year has one."""
    year, known = np.full(HOURS_PER_YEAR, np.nan), np.flatnonzero(~np.isnan(means))[::-1]
    hours, latest = np.unique((first_hour + known) % HOURS_PER_YEAR, return_index=True)
    year[hours] = means[known[latest]]
    return year
