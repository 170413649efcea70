"""How long each row of a series holds."""

import numpy as np

from common.arrays import Bools, Ints
from common.units import HOURS_PER_YEAR, SECONDS_PER_DAY, SECONDS_PER_HOUR

YEAR_S = HOURS_PER_YEAR * SECONDS_PER_HOUR
MONTH_S = 31 * SECONDS_PER_DAY
# Months differ in length, and loggers stamp a little off.
_SLACK = 1.2
# A new step must repeat this often, and a longer step last this long, or it counts as lost rows.
_STEADY_GAPS = 3
_STEADY_S = 3 * SECONDS_PER_HOUR
# A column has a step of its own if this share of its values keep to one.
_STEADY_SHARE = 0.75


def usual_step(apart: Ints) -> int:
    """The median of the seconds between rows, or an hour if no two times differ."""
    apart = apart[apart > 0]
    middle = (len(apart) - 1) // 2
    return int(np.partition(apart, middle)[middle]) if len(apart) else SECONDS_PER_HOUR


def has_own_step(seconds: Ints, filled: Bools) -> bool:
    """Whether a column's `filled` cells come at a steady step that is longer than the table's.

    Its empty cells are then no gaps, as with hourly values beside those of each quarter hour.
    """
    if filled.all():
        return False
    apart, of_table = _apart(seconds[filled]), _apart(seconds)
    step = usual_step(apart)
    if len(apart) < _STEADY_GAPS or step <= _SLACK * usual_step(of_table):
        return False
    return bool(((apart <= _SLACK * step) & (step <= _SLACK * apart)).mean() >= _STEADY_SHARE)


def _apart(seconds: Ints) -> Ints:
    """The seconds from each distinct time to the next."""
    return np.asarray(np.diff(np.unique(seconds)), dtype=np.int64)


def steps_of(seconds: Ints, ending: bool) -> Ints:
    """Each row's step, for rising `seconds`. A file may change its step along the way."""
    if ending:
        return steps_of(-seconds[::-1], False)[::-1]
    apart = np.diff(seconds)
    usual = usual_step(apart)
    if (apart == usual).all():
        return np.full(len(seconds), usual)
    # So long a pause may lie between two exports.
    pauses = np.flatnonzero(apart > 2 * max(usual, MONTH_S))
    if len(pauses):
        parts = np.split(seconds, pauses + 1)
        return np.concatenate(
            [steps_of(part, False) if part[1:].size else [usual] for part in parts]
        )
    # Find the runs of equal gaps. The step in force is that of the latest steady run.
    firsts = np.flatnonzero(np.diff(apart, prepend=-1))
    sizes = np.diff(firsts, append=len(apart))
    gaps = apart[firsts]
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


def stated_ends(seconds: Ints, lengths_s: Ints) -> Ints:
    """When each row ceases to hold, where the rows state their own lengths.

    A length that a change of summer time spoils gives way to the next row, or to the usual step.
    """
    ends = np.where(lengths_s > 0, seconds + lengths_s, spans_of(seconds, ending=False)[1])
    return np.minimum(ends, np.append(seconds[1:], ends[-1]))


def spans_by_row(seconds: Ints, ending: bool) -> tuple[Ints, Ints]:
    """When each row begins and ceases to hold, for rows in any order that may share a time."""
    moments, of_row = np.unique(seconds, return_inverse=True)
    starts, ends = spans_of(moments, ending)
    return starts[of_row], ends[of_row]
