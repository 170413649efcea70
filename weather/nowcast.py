"""The interval that is about to begin, foretold from the readings before it.

A nowcast is the last reading plus a change. Each of a few cues suggests a change, and each series
learns from its own last weeks how far to trust each cue. So the same code serves sun, wind, carbon,
prices and demand.

The past is seen as hours that end now, each with its steps. So a plan at a quarter past learns from
earlier quarters past, which matters where a series changes only on the hour.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.minutes import MINUTES_PER_HOUR

_USUAL_DAYS = 14
_USUAL_WEEKS = 5
# The cues look this many hours back: to the hour itself, to earlier days, and to earlier weeks.
_HOURS_BACK = np.r_[0, 24 * np.arange(1, _USUAL_DAYS + 1), 168 * np.arange(1, _USUAL_WEEKS + 1)]
_DAYS, _WEEKS = slice(1, 1 + _USUAL_DAYS), slice(1 + _USUAL_DAYS, None)
_TINY = np.finfo(float).tiny
_LEARNING_HOURS = 21 * 24
# The first hour that is learnt from needs its own cues, which look this much further back.
NOWCAST_PAST_HOURS = _LEARNING_HOURS + _USUAL_WEEKS * 168 + 2
# These weights, in the order of `_cues`, hold until a series has a past to learn from.
_FIRST_WEIGHTS = np.array([0.4, 0.4, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0])
# The first weights count as much as this many hours of a series' own.
_FIRST_WEIGHTS_HOURS = 4
# Weights are learnt each day. With several plans in an hour, each has weights of its own, and they
# are learnt that many days apart, up to this many, so that learning takes no longer in all.
_MOST_DAYS_UNTAUGHT = 7
# This share of a series' size is added to both sides of a ratio, so that dawn has a finite one.
_RATIO_FLOOR = 0.02
# One odd reading must not be multiplied into an absurd one.
_MOST_ABOVE_RECORD = 1.5


class Nowcaster:
    """Nowcasts some series. `before` takes a step, and gives the `hours_before` it.

    Only the last `NOWCAST_PAST_HOURS` are needed. The weights are learnt afresh at fixed times, so
    a nowcast depends on the readings alone, not on earlier calls.
    """

    def __init__(self, before: Callable[[int], Floats]) -> None:
        self._before = before
        # Each step of an hour has weights of its own, and the last lesson's are kept beside them.
        self._learnt_at = lru_cache(maxsize=2 * MINUTES_PER_HOUR)(
            lambda step, steps: _learnt(before(step), steps)
        )

    def at(self, step: int, steps: int = 1) -> Floats:
        """Each series' mean over so many `steps` from that one on. With no past, it is 0."""
        past = self._before(step)
        hours, per_hour, series = past.shape
        if not hours:
            return np.zeros(series)
        ends = np.ascontiguousarray(past[:, -1])
        cues = _cues(past, ends, range(hours, hours + 1), steps)[0]
        hours_between_lessons = 24 * min(_MOST_DAYS_UNTAUGHT, per_hour // steps)
        last_lesson = step - step // per_hour % hours_between_lessons * per_hour
        expected = ends[-1] + (cues * self._learnt_at(last_lesson, steps)).sum(axis=1)
        # numpy finds a row's extremes several times as fast as a column's.
        by_series = np.ascontiguousarray(ends.T)
        least, most = by_series.min(axis=1, initial=0), by_series.max(axis=1, initial=0)
        return np.asarray(np.minimum(np.maximum(expected, least), most * _MOST_ABOVE_RECORD))


def hours_before(series: Floats, step: int, hours: int, steps_per_hour: int) -> Floats:
    """At most so many `hours` that end as `step` begins, by hour, step of that hour and series.

    `series` is by step, and begins again after its end. Until a whole hour of it is past, its first
    reading fills that hour up.
    """
    whole = min(hours, max(0, step) // steps_per_hour)
    if not whole and step > 0:
        return np.asarray([series.take(range(step - steps_per_hour, step), axis=0, mode="clip")])
    first = step - whole * steps_per_hour
    steps: Floats = series[first:step]
    if step > len(series):
        steps = series.take(np.arange(first, step) % len(series), axis=0)
    return steps.reshape(whole, steps_per_hour, series.shape[1])


def hourly_means(past: Floats) -> Floats:
    """The mean of each of the `hours_before` a step."""
    steps = past.shape[1]
    return np.asarray(past[:, 0] if steps == 1 else np.einsum("hts->hs", past) / steps)


def _learnt(past: Floats, steps: int) -> Floats:
    """The weights by series and cue, by least squares, for a mean over so many `steps`.

    A second pass gives less weight to the hours that the first missed by much, such as surges.
    """
    hours = range(max(25, len(past) - _LEARNING_HOURS), len(past))
    weights = np.tile(_FIRST_WEIGHTS, (past.shape[2], 1))
    if not hours:
        return weights
    ends = past[:, -1]
    cues = _cues(past, ends, hours, steps)
    changed = hourly_means(past[hours.start :, :steps]) - ends[hours.start - 1 : -1]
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


class _Lookback(NamedTuple):
    """Where the cues of some hours find their readings. Arrays are by hour and `_HOURS_BACK`.

    `steps` has a layer for each step of the interval, one for the last step before it, and one for
    the step an interval before that. The flags mark the earlier days and weeks that the past
    holds, and `days` counts those days.
    """

    steps: Ints
    has_day: Bools
    days: Ints
    has_week: Bools


# Once the past has its full length, every nowcast looks at the same places in it.
@lru_cache(maxsize=8)
def _lookback(hours: range, per_hour: int, steps: int) -> _Lookback:
    same_time = np.array(hours)[:, np.newaxis] - _HOURS_BACK
    layers = np.r_[:steps, -1, -1 - steps][:, np.newaxis, np.newaxis]
    # A day counts only if the two hours before that time of day were read too.
    has_day = (same_time[:, _DAYS] >= 2)[..., np.newaxis]
    return _Lookback(
        np.maximum(0, same_time) * per_hour + layers,
        has_day,
        np.maximum(1, has_day.sum(axis=1, keepdims=True)),
        (same_time[:, _WEEKS] >= 1)[..., np.newaxis],
    )


def _cues(past: Floats, ends: Floats, hours: range, steps: int) -> Floats:
    """The changes that the readings before each of these hours suggest, by hour, series and cue.

    A change is from the last reading before an hour to the mean of its first `steps`. `ends` has
    the last reading of each hour of the `past`.
    """
    per_hour, series = past.shape[1:]
    # Each hour is held against the same time on earlier days, and on the same weekday.
    back = _lookback(hours, per_hour, steps)
    taken = past.reshape(-1, series).take(back.steps, axis=0, mode="clip")
    # The readings have three layers: the interval's mean, the last reading and an earlier one.
    readings = np.concatenate([taken[:steps].sum(axis=0, keepdims=True) / steps, taken[steps:]])
    last, earlier = readings[1, :, 0], readings[2, :, 0]
    on_days = readings[:, :, _DAYS] * back.has_day
    usual_day = on_days.sum(axis=2, keepdims=True) / back.days
    best_day = on_days.max(axis=2, keepdims=True)
    usual, usual_last = usual_day[0, :, 0], usual_day[1, :, 0]

    # These are the growths into the interval and into the last reading, on each kind of day.
    days = np.concatenate([usual_day, best_day, readings[:, :, _WEEKS]], axis=2)
    floor = _RATIO_FLOOR * (np.einsum("hs->s", np.abs(ends)) / len(ends)) + _TINY
    levels = np.abs(days) + floor
    growth, earlier_growth = levels[:-1] / levels[1:] - 1
    usual_growth, best_growth, weekday_growth = growth[:, 0], growth[:, 1], growth[:, 2:]
    weekly = np.where(back.has_week, weekday_growth, usual_growth[:, np.newaxis])
    weekly.sort(axis=1)
    cues = (
        usual - usual_last,  # The series changes as it usually does at this time of day.
        last * usual_growth,  # It does so in proportion, as under a lasting haze.
        last * best_growth,  # It changes as a clear sky does.
        (usual_last - last) * back.has_day[:, 0],  # It returns towards the usual.
        last - earlier,  # It goes on as it went.
        last - earlier * (1 + earlier_growth[:, 0]),  # Its surprise goes on.
        on_days[0, :, 0] - on_days[1, :, 0],  # It changes as it did yesterday.
        last * weekly[:, _USUAL_WEEKS // 2],  # It changes as on this weekday.
    )
    return np.array(cues).transpose(1, 2, 0).copy()
