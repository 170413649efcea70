"""Rows that a poller stamped as it got to them, gathered into the steps that they stand for."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from common.arrays import Bools, Ints
from common.inputs.dates import Stamps
from common.inputs.steps import usual_step
from common.inputs.summer_time import may_repeat
from common.units import SECONDS_PER_DAY, SECONDS_PER_HOUR

# Sparse matrices leave out what is idle, and so come at no steady pace.
_STEADY_SHARE = 0.75


class Rounds(NamedTuple):
    """When each row's round of polling began. A row that is not `kept` was polled again in it."""

    seconds: Ints
    kept: Bools


def on_marks(stamps: Stamps, series: Ints) -> tuple[Stamps, int]:
    """Move stamps onto round times, if all lie within seconds of one.

    Returns the stamps, and the most seconds by which any was moved.
    """
    if (stamps.minutes == stamps.minutes.round()).all():
        return stamps, 0
    seconds = stamps.local_seconds()
    earlier, later = _successive(seconds, series)
    marks, near = _marks(seconds, usual_step(seconds[later] - seconds[earlier]))
    merged = (marks[later] == marks[earlier]) & (seconds[later] != seconds[earlier])
    if not near.all() or (merged & ~may_repeat(stamps)[later]).any():
        return stamps, 0
    days, rest = np.divmod(marks, SECONDS_PER_DAY)
    moved = replace(Stamps.of_days(days, rest / 60), utc_offsets_h=stamps.utc_offsets_h)
    return moved, int(np.abs(marks - seconds).max())


def rounds_of(seconds: Ints, series: Ints) -> Rounds | None:
    """Group into rounds the rows of series that count together, such as a matrix's pairs.

    Returns None unless the series are polled in turn, at a steady pace.
    """
    moments, of_row = np.unique(seconds, return_inverse=True)
    closest = np.diff(moments).min(initial=SECONDS_PER_HOUR)
    if closest >= SECONDS_PER_HOUR:
        return None
    earlier, later = _successive(seconds, series)
    apart = seconds[later] - seconds[earlier]
    kept = np.ones(len(seconds), dtype=bool)
    if not apart.any():
        once = np.ptp(moments) < SECONDS_PER_HOUR
        return Rounds(np.full(len(seconds), moments[0]), kept) if once else None
    step = usual_step(apart)
    steady = np.abs(apart[apart > 0] - step) <= step / 4
    if steady.mean() < _STEADY_SHARE or closest > step / 2:
        return None
    retried = apart < step / 2
    kept[earlier[retried & (apart > 0)]] = False
    last_polled = np.full(len(moments), moments[0] - 1)
    np.maximum.at(last_polled, of_row[later[~retried]], seconds[earlier[~retried]])
    begun = _beginnings(moments.tolist(), last_polled.tolist(), step)
    if (begun == moments).all():
        return None
    marks, near = _marks(begun, step)
    return Rounds(np.where(near, marks, begun)[of_row], kept)


def _beginnings(moments: list[int], last_polled: list[int], step: int) -> Ints:
    """When each moment's round began.

    A round ends at a pause, after a step, or when a series has its turn again.
    """
    found = []
    begun = before = moments[0]
    for moment, last in zip(moments, last_polled, strict=True):
        if last >= begun or moment - before > step / 2 or moment - begun >= step:
            begun = moment
        found.append(begun)
        before = moment
    return np.array(found)


def _successive(seconds: Ints, series: Ints) -> tuple[Ints, Ints]:
    """The pairs of rows that follow each other in one series: the earlier, and the later."""
    order = np.lexsort((seconds, series))
    same = np.diff(series[order]) == 0
    return order[:-1][same], order[1:][same]


def _marks(seconds: Ints, step: int) -> tuple[Ints, Bools]:
    """Each time's nearest round time for such a step, and whether it is near enough to be meant."""
    if step < 55:
        return seconds, np.zeros(len(seconds), dtype=bool)
    grid = 60 * math.gcd(round(step / 60), 60)
    marks = (seconds + grid // 2) // grid * grid
    return marks, np.abs(marks - seconds) < min(60, step / 4)
