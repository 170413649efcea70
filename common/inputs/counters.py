"""Running totals, as meters and Prometheus keep them: how to know one, and what each step added."""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.inputs.measures import Hint
from common.units import SECONDS_PER_HOUR

# A fall to below this share is a reset. A smaller one is a meter's rounding or its correction.
_RESET_SHARE = 0.9
# A jump cannot be real if it is so many times the steepest ordinary rise.
_JUMP = 3
# With no reading before it, a jump from 0 must be far larger to show that the 0 was no reading.
_FIRST_JUMP = 20
# Sun and demand rise for hours on end too, but for fewer than these, and then they fall by steps.
_SURE_RISES, _SURE_HOURS = 8, 10
# A few rows of any series may all rise by chance.
_LEAST_RISES, _LEAST_HINTED_RISES = 6, 2
_STRAIGHT_SHARE = 0.9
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
    def resets(self) -> Bools:
        """The steps in which the total began again from 0."""
        return np.asarray(self.readings[1:] < _RESET_SHARE * self.readings[:-1])

    @property
    def is_straight(self) -> bool:
        """Whether nearly all rises are equal, as in a ramp that someone wrote for a trial."""
        steps = np.diff(self.readings)
        rises = steps[steps > 0]
        return len(rises) > 0 and np.isclose(rises, np.median(rises)).mean() >= _STRAIGHT_SHARE

    def verdict(self, hint: Hint) -> Verdict:
        """Whether the values behave as a running total. A name with a `hint` needs less proof."""
        steps = np.diff(self.readings)
        rose, fell = steps > 0, steps < 0
        rises, falls = int(rose.sum()), int(fell.sum())
        falls_by_steps = (fell[1:] & fell[:-1]).sum() > rises // 100
        dips = -steps[fell & ~self.resets].sum()
        if not len(steps) or falls_by_steps or dips > _MOST_DIPS_SHARE * steps[rose].sum():
            return Verdict.NO
        if hint is Hint.STRONG and 2 * falls <= rises:
            return Verdict.YES
        is_far_on = self.readings[0] > _FIRST_JUMP * steps.max()
        least = _LEAST_HINTED_RISES if hint is Hint.WEAK or is_far_on else _LEAST_RISES
        if rises < least + falls or 2 * falls > rises:
            return Verdict.NO
        hours = (self.seconds[-1] - self.seconds[rose.argmax()]) / SECONDS_PER_HOUR
        is_long = rises >= _SURE_RISES and hours >= _SURE_HOURS
        is_sure = is_long or (hint is Hint.WEAK and is_far_on)
        return Verdict.YES if is_sure and 3 * falls <= rises else Verdict.MAYBE

    def rises(self) -> Floats:
        """What was added from each reading to the next, or NaN where a reset hides that."""
        steps = np.diff(self.readings)
        apart = np.diff(self.seconds)
        most = _JUMP * (steps / apart).max(initial=0) * apart
        if (dips := (steps < 0) & ~self.resets).any():
            # What the meter regains after a small dip was counted before. A large one is for good.
            counted = np.where(self.resets | (dips & (-steps > most)), 0, steps)
            steps = np.diff(np.maximum.accumulate(np.append(0, np.cumsum(counted))))
        # As in Prometheus, the reading after a reset is what was added since. A reading of 0 tells
        # nothing of the time before the reset, and a large one is that of another meter.
        since = self.readings[1:]
        was_rising = np.append(False, steps[:-1] > 0)
        is_hidden = ((since == 0) & was_rising) | (since > most)
        return np.where(self.resets, np.where(is_hidden, np.nan, since), steps)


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
