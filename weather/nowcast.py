"""The interval that is about to begin, foretold from the readings before it.

A nowcast is the last reading plus a change. Each of a few cues suggests a change, and each series
learns from its own last weeks how far to trust each cue. So the same code serves sun, wind, carbon,
prices and demand.

The past is seen as hours that end now, each with its steps. So a plan at a quarter past learns from
earlier quarters past, which matters where a series changes only on the hour.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from common.arrays import Floats, Ints
from common.minutes import MINUTES_PER_HOUR

_USUAL_DAYS = 14
_USUAL_WEEKS = 5
_LEARNING_HOURS = 21 * 24
# The first hour that is learnt from needs its own cues, which look this much further back.
NOWCAST_PAST_HOURS = _LEARNING_HOURS + _USUAL_WEEKS * 168 + 2
# These weights, in the order of `_cues`, hold until a series has a past to learn from.
_FIRST_WEIGHTS = np.array([0.4, 0.4, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0])
# The first weights count as much as this many hours of a series' own.
_FIRST_WEIGHTS_HOURS = 4
# This share of a series' size is added to both sides of a ratio, so that dawn has a finite one.
_RATIO_FLOOR = 0.02
# One odd reading must not be multiplied into an absurd one.
_MOST_ABOVE_RECORD = 1.5


class Nowcaster:
    """Nowcasts some series. `before` takes a step, and gives the `hours_before` it.

    Only the last `NOWCAST_PAST_HOURS` are needed. The weights are learnt afresh each day, so a
    nowcast depends on the readings alone, not on earlier calls.
    """

    def __init__(self, before: Callable[[int], Floats]) -> None:
        self._before = before
        # Each step of an hour has weights of its own, and a day's are kept into the next day.
        self._learnt_at = lru_cache(maxsize=2 * MINUTES_PER_HOUR)(
            lambda step, steps: _learnt(before(step), steps)
        )

    def at(self, step: int, steps: int = 1) -> Floats:
        """Each series' mean over so many `steps` from that one on. With no past, it is 0."""
        past = self._before(step)
        hours, per_hour, series = past.shape
        if not hours:
            return np.zeros(series)
        cues = _cues(past, np.array([hours]), steps)[0]
        same_minute_at_midnight = step - step // per_hour % 24 * per_hour
        ends = past[:, -1]
        expected = ends[-1] + (cues * self._learnt_at(same_minute_at_midnight, steps)).sum(axis=1)
        least, most = np.minimum(0, ends.min(axis=0)), np.maximum(0, ends.max(axis=0))
        return np.asarray(expected.clip(least, most * _MOST_ABOVE_RECORD))


def hours_before(series: Floats, step: int, hours: int, steps_per_hour: int) -> Floats:
    """At most so many `hours` that end as `step` begins, by hour, step of that hour and series.

    `series` is by step. Until a whole hour of it is past, its first reading fills that hour up.
    """
    whole = min(hours, max(0, step) // steps_per_hour)
    if not whole and step > 0:
        return np.asarray([series.take(range(step - steps_per_hour, step), axis=0, mode="clip")])
    steps: Floats = series[step - whole * steps_per_hour : step]
    return steps.reshape(whole, steps_per_hour, series.shape[1])


def hourly_means(past: Floats) -> Floats:
    """The mean of each of the `hours_before` a step."""
    return np.asarray(past[:, 0] if past.shape[1] == 1 else past.mean(axis=1))


def _learnt(past: Floats, steps: int) -> Floats:
    """The weights by series and cue, by least squares, for a mean over so many `steps`.

    A second pass gives less weight to the hours that the first missed by much, such as surges.
    """
    hours = np.arange(max(25, len(past) - _LEARNING_HOURS), len(past))
    weights = np.tile(_FIRST_WEIGHTS, (past.shape[2], 1))
    if not len(hours):
        return weights
    cues = _cues(past, hours, steps)
    changed = past[hours, :steps].mean(axis=1) - past[hours - 1, -1]
    unexplained = changed - (cues * weights).sum(axis=2)
    trust = np.ones_like(unexplained)
    for _ in range(2):
        trusted = cues * trust[..., np.newaxis]
        products = np.einsum("hsi,hsj->sij", trusted, cues)
        size = np.einsum("sii->s", products) / (len(weights[0]) * len(hours))
        pull = np.where(size > 0, size * _FIRST_WEIGHTS_HOURS, 1)
        products += pull[:, np.newaxis, np.newaxis] * np.eye(len(weights[0]))
        targets = np.einsum("hsi,hs->si", trusted, unexplained)
        changes = np.linalg.solve(products, targets[..., np.newaxis])[..., 0]
        missed = np.abs(unexplained - (cues * changes).sum(axis=2))
        usual_miss = missed.mean(axis=0)
        np.divide(usual_miss, missed, out=trust, where=missed > usual_miss)
    # The solver's last digits differ by processor, and a plan could turn on them.
    return np.asarray((weights + changes).round(6))


def _cues(past: Floats, hours: Ints, steps: int) -> Floats:
    """The changes that the readings before each of these hours suggest, by hour, series and cue.

    A change is from the last reading before an hour to the mean of its first `steps`.
    """
    per_hour = past.shape[1]
    by_step = past.reshape(-1, past.shape[2])

    def opening(of_hours: Ints) -> Floats:
        first_steps = past[np.maximum(0, of_hours), :steps]
        return np.asarray(first_steps.sum(axis=-2) / steps)

    def reading_before(of_hours: Ints, steps_back: int = 0) -> Floats:
        return np.asarray(by_step.take(of_hours * per_hour - 1 - steps_back, axis=0, mode="clip"))

    last, earlier = reading_before(hours), reading_before(hours, steps)
    # A day counts only if the two hours before that time of day were read too.
    same_time = hours[:, np.newaxis] - 24 * np.arange(1, _USUAL_DAYS + 1)
    counted = (same_time >= 2)[..., np.newaxis]
    days = np.maximum(1, counted.sum(axis=1))
    then = opening(same_time) * counted
    then_last = reading_before(same_time) * counted
    then_earlier = reading_before(same_time, steps) * counted
    usual, usual_last, usual_earlier = (
        each.sum(axis=1) / days for each in (then, then_last, then_earlier)
    )
    floor = _RATIO_FLOOR * np.abs(past[:, -1]).mean(axis=0) + np.finfo(float).tiny

    def growth(new: Floats, old: Floats) -> Floats:
        return np.asarray((np.abs(new) + floor) / (np.abs(old) + floor) - 1)

    same_weekday = hours[:, np.newaxis] - 168 * np.arange(1, _USUAL_WEEKS + 1)
    weekly = np.where(
        (same_weekday >= 1)[..., np.newaxis],
        growth(opening(same_weekday), reading_before(same_weekday)),
        growth(usual, usual_last)[:, np.newaxis],
    )
    cues = (
        usual - usual_last,  # The series changes as it usually does at this time of day.
        last * growth(usual, usual_last),  # It does so in proportion, as under a lasting haze.
        last * growth(then.max(axis=1), then_last.max(axis=1)),  # It changes as a clear sky does.
        (usual_last - last) * counted[:, 0],  # It returns towards the usual.
        last - earlier,  # It goes on as it went.
        last - earlier * (1 + growth(usual_last, usual_earlier)),  # Its surprise goes on.
        then[:, 0] - then_last[:, 0],  # It changes as it did yesterday.
        last * np.sort(weekly, axis=1)[:, _USUAL_WEEKS // 2],  # It changes as on this weekday.
    )
    return np.stack(cues, axis=2)
