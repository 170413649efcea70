"""Forecasts of measured demand from its own past, which one surge or empty hour does not spoil."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from common.arrays import Floats, Ints
from weather.forecasts import whole_days, with_later_hours
from weather.horizon import Horizon, Method
from weather.nowcast import NOWCAST_PAST_HOURS, Nowcaster, hourly_means

PAST_HOURS = 7 * 24
# An hour is an outlier if it is this many times above or below all that it is held against.
_OUTLIER = 2
# This share of the last hour's departure from the usual is expected to last one more hour.
_PERSISTENCE = 0.85


class DemandForecaster:
    """Forecasts measured demand.

    `before` takes a step of the run and a number of hours, and gives the requests an hour in at
    most that many `hours_before` it.
    """

    def __init__(self, before: Callable[[int, int], Floats]) -> None:
        self._before = before
        self._hour_nowcaster = Nowcaster(self._with_a_plain_last_day)
        # A surge that has begun is likely to last some more minutes, so it is no outlier here.
        self._minutes_nowcaster = Nowcaster(lambda step: before(step, NOWCAST_PAST_HOURS))

    def expected(self, horizon: Horizon, step: int) -> Floats:
        """The demand to expect as that step begins, by row of the horizon and client."""
        past = self._before(step, PAST_HOURS)
        if not (len(past) and (horizon.nowcast or horizon.soon)):
            return from_the_past(horizon.method, hourly_means(past), horizon.rows)
        nowcaster = self._minutes_nowcaster if horizon.soon else self._hour_nowcaster
        return with_later_hours(
            horizon,
            nowcaster.at(step, horizon.interval_steps),
            past,
            lambda known, hours: from_the_past(horizon.method, known[-PAST_HOURS:], hours),
        )

    def _with_a_plain_last_day(self, step: int) -> Floats:
        """The past without its last day's outliers. A nowcast can do with those of earlier days."""
        past = self._before(step, NOWCAST_PAST_HOURS)
        if not len(past):
            return past
        return np.vstack([past[:-25], _without_outliers(past[-50:])[-25:]])


def from_the_past(method: Method, past: Floats, hours: int) -> Floats:
    """The demand to expect by hour and client, from the hour after the `past` on.

    With no past, nothing is expected.
    """
    if not len(past):
        return np.zeros((hours, past.shape[1]))
    past = _without_outliers(past)
    lead = np.arange(hours)
    days = whole_days(past)
    if method == "yesterday" or len(past) < 25:
        return days[-24:][lead % 24]
    usual = _median(days.reshape(-1, 24, past.shape[1]))
    # The last hour counts as high or low against the same hour of earlier days.
    expected = _median(past[-25::-24])
    level = np.divide(days[-1], expected, out=np.ones_like(expected), where=expected > 0)
    fading = _PERSISTENCE ** lead[:, np.newaxis]
    return np.asarray(usual[lead % 24] * (1 + (level.clip(1 / _OUTLIER, _OUTLIER) - 1) * fading))


def _without_outliers(past: Floats) -> Floats:
    """The past, with each outlier replaced by the median of the hours that it is held against.

    Those are the hour before, the hour after, and the same hour a day earlier.
    """
    before, after, yesterday = past[_held_against(len(past))]
    lower, higher = np.minimum(before, after), np.maximum(before, after)
    odd = (past > _OUTLIER * np.maximum(higher, yesterday)) | (
        past * _OUTLIER < np.minimum(lower, yesterday)
    )
    return np.where(odd, yesterday.clip(lower, higher), past) if odd.any() else past


@lru_cache(maxsize=4)
def _held_against(hours: int) -> Ints:
    """Three rows of hours that each hour is held against. Neighbours stand in for those missing."""
    hour = np.arange(hours)
    before = np.abs(hour - 1).clip(max=hour[-1])
    after = np.minimum(hour + 1, hour[-1])
    after[-1] = before[-1]
    return np.array([before, after, np.where(hour < 24, before, hour - 24)])


def _median(days: Floats) -> Floats:
    """The median along the first axis. For so few days, numpy's own takes twice as long."""
    ranked = np.sort(days, axis=0)
    return np.asarray((ranked[(len(days) - 1) // 2] + ranked[len(days) // 2]) / 2)
