"""Running totals, as meters and Prometheus keep them: how to know one, and what each step added."""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.inputs.measures import Hint
from common.units import SECONDS_PER_DAY, SECONDS_PER_HOUR

# A fall to below this share is a reset. A smaller one is a meter's rounding or its correction.
_RESET_SHARE = 0.9
# A jump cannot be real if it is so many times the steepest ordinary rise.
_JUMP = 3
# With no reading before it, a jump from 0 must be far larger to show that the 0 was no reading.
_FIRST_JUMP = 20
# Sun and demand rise for hours on end too, but seldom for these. Wind may rise for most of a day.
_LONG_RISES, _LONG_HOURS, _DAY_HOURS = 8, 10, 24
# A few rows of any series may all rise by chance.
_LEAST_RISES, _LEAST_HINTED_RISES = 6, 2
_RISES_FOR_A_RESET = 5
# A total that starts at this many usual rises was running long before the file began.
_FAR_ON = 100
_PLATEAU_S = 3 * SECONDS_PER_HOUR
_STRAIGHT_SHARE, _STRAIGHT_SLACK = 0.9, 0.25
_MANY_FALLS, _OFTEN_SHARE = 100, 0.8
_MOST_DIPS_SHARE = 0.05


class Verdict(Enum):
    NO = auto()
    MAYBE = auto()
    YES = auto()


@dataclass(frozen=True, eq=False)
class Counter:
    """Values taken as readings of a running total, at rising `seconds`.

    `kept` marks those of the values given that are readings, and no slips of the meter.
    """

    seconds: Ints
    readings: Floats
    kept: Bools

    @classmethod
    def of(cls, seconds: Ints, values: Floats) -> "Counter":
        kept = ~np.isnan(values)
        kept[kept] = ~_slips(seconds[kept], values[kept])
        return cls(seconds[kept], values[kept], kept)

    @cached_property
    def changes(self) -> Floats:
        """The difference from each reading to the next, which is negative at a reset or a dip."""
        return np.diff(self.readings)

    @cached_property
    def resets(self) -> Bools:
        """The steps in which the total began again from 0."""
        return np.asarray(self.readings[1:] < _RESET_SHARE * self.readings[:-1])

    @property
    def is_straight(self) -> bool:
        """Whether nearly all rises are alike, as in a ramp that someone wrote for a trial."""
        rises = self.changes[self.changes > 0]
        if not len(rises):
            return False
        is_usual = np.isclose(rises, np.median(rises), rtol=_STRAIGHT_SLACK, atol=0)
        return bool(is_usual.mean() >= _STRAIGHT_SHARE)

    @property
    def never_moves(self) -> bool:
        return bool(self.readings[0] > 0 and not np.ptp(self.readings))

    @property
    def is_far_on(self) -> bool:
        """Whether the total began so long ago that a usual rise is little of it."""
        rises = self.changes[self.changes > 0]
        return len(rises) > 0 and bool(self.readings[0] > _FAR_ON * np.median(rises))

    def verdict(self, hint: Hint) -> Verdict:
        """Whether the values behave as a running total. A name with a `hint` needs less proof."""
        steps = self.changes
        rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
        if not len(steps) or 2 * falls > rises or not self._falls_as_a_total():
            return Verdict.NO
        if hint is Hint.STRONG:
            return Verdict.YES
        is_hinted, is_far_on = hint is Hint.WEAK, self.is_far_on
        # A total holds its value through the night, and an amount in each step seldom does.
        moved = np.flatnonzero(steps)
        holds = rises > 0 and self.seconds[-1] - self.seconds[moved[-1] + 1] >= _PLATEAU_S
        holds = holds and self.readings[-1] > 0
        least = _LEAST_HINTED_RISES if is_hinted or is_far_on or holds else _LEAST_RISES
        if rises < least + falls:
            return Verdict.NO
        hours = self._longest_climb_hours()
        is_long = rises >= _LONG_RISES and hours >= _LONG_HOURS
        # Rows of a day that are headed `daily` or `total` are each that day's own.
        if not is_far_on and np.median(np.diff(self.seconds)) >= SECONDS_PER_DAY:
            is_hinted = False
        is_sure = (
            sum([is_hinted, is_far_on, rises >= _LONG_RISES]) > 1
            or (is_long and (holds or falls > 0))
            or min(rises, hours) >= _DAY_HOURS
            or (falls > 1 and rises >= _RISES_FOR_A_RESET * falls)
        )
        return Verdict.YES if is_sure else Verdict.MAYBE

    def _falls_as_a_total(self) -> bool:
        """Whether the values fall only by a little, or at once to about what one step adds."""
        steps = self.changes
        fell = steps < 0
        ordinary = steps[~np.append(False, fell[:-1])].max(initial=0)
        # Another meter may take over at a reading of its own.
        swaps = (self.resets & (self.readings[1:] > _JUMP / 2 * ordinary)).sum()
        odd = (fell[1:] & fell[:-1]).sum() + max(0, swaps - self.is_far_on)
        dips = -steps[fell & ~self.resets].sum()
        rose = steps > 0
        return bool(odd <= rose.sum() // 100 and dips <= _MOST_DIPS_SHARE * steps[rose].sum())

    def _longest_climb_hours(self) -> float:
        """The longest time from a rise on that passes with no reset."""
        ends = np.append(np.flatnonzero(self.resets), len(self.changes))
        rising = np.flatnonzero(self.changes > 0)
        climbs = self.seconds[ends[np.searchsorted(ends, rising)]] - self.seconds[rising]
        return float(climbs.max(initial=0)) / SECONDS_PER_HOUR

    def rises(self) -> Floats:
        """What was added from each reading to the next, or NaN where a reset hides that."""
        steps = self.changes
        apart = np.diff(self.seconds)
        most = _JUMP * (steps / apart).max(initial=0) * apart
        if (dips := (steps < 0) & ~self.resets).any():
            # What the meter regains after a small dip was counted before. A large one is for good.
            counted = np.where(self.resets | (dips & (-steps > most)), 0, steps)
            steps = np.diff(np.maximum.accumulate(np.append(0, np.cumsum(counted))))
        # As in Prometheus, the reading after a reset is what was added since. A reading of 0 tells
        # nothing of the time before the reset, and a large one is that of another meter.
        since = self.readings[1:]
        amid_rises = np.append(False, steps[:-1] > 0) & np.append(steps[1:] > 0, True)
        is_hidden = ((since == 0) & amid_rises) | (since > most)
        return np.where(self.resets, np.where(is_hidden, np.nan, since), steps)


def falls_often(values: Floats) -> bool:
    """Whether values fall about as often as they rise. That rules a total out at little cost."""
    steps = np.diff(values)
    falls = int((steps < 0).sum())
    return falls > _MANY_FALLS and falls > _OFTEN_SHARE * (steps > 0).sum()


def _slips(seconds: Ints, values: Floats) -> Bools:
    """The values that a total jumps away to and back from, such as the 0 of a meter that sleeps."""
    lone = np.zeros(len(values), dtype=bool)
    before, own, after = values[:-2], values[1:-1], values[2:]
    lone[1:-1] = (before <= after) & ((own > after) | (own < before))
    suspect = lone | (values == 0)
    steps, apart = np.diff(values), np.diff(seconds)
    steepest = (steps / apart)[~(suspect[1:] | suspect[:-1])].max(initial=0)
    if not steepest or not suspect.any():
        return np.zeros(len(values), dtype=bool)
    # By row, this is how many times the steepest ordinary rise the step into that row rose.
    jumps = np.concatenate([[0], steps / apart / steepest, [0]])
    rows = np.arange(len(values))
    spikes = lone & (jumps[:-1] > _JUMP) & (jumps[1:] < 0)
    troughs = lone & (jumps[:-1] < 0) & (jumps[1:] > _JUMP)
    # A run of zeros is judged by the readings on both sides of it.
    last = np.maximum.accumulate(np.where(values > 0, rows, 0))
    following = np.minimum.accumulate(np.where(values > 0, rows, len(rows) - 1)[::-1])[::-1]
    goes_on = (values[last] > 0) & (values[following] >= values[last])
    asleep = (values == 0) & (jumps[following] > np.where(goes_on, _JUMP, _FIRST_JUMP))
    return np.asarray(spikes | troughs | asleep)
