"""Forecasts of any hourly series that has a daily rhythm: wind, sun, grid carbon or prices."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from common.arrays import Floats, dot
from weather.nowcast import NOWCAST_PAST_HOURS, Nowcaster

Method = Literal["yesterday", "adaptive", "perfect"]
MAX_HORIZON_HOURS = 168
HISTORY_HOURS = 28 * 24
# Each hour back counts this much less towards how today differs from the usual day.
_MEMORY = 0.5
# That difference fades by this factor with each hour ahead.
_PERSISTENCE = 0.9


class Forecaster:
    """Forecasts a `year` of some series, which is by hour and site.

    The past begins on 1 January, as December is the future of a run that starts then.
    """

    def __init__(self, year: Floats) -> None:
        self._year = year
        self._nowcaster = Nowcaster(lambda hour: year[max(0, hour - NOWCAST_PAST_HOURS) : hour])

    def expected(self, method: Method, hour_of_year: int, hours: int, nowcast: bool) -> Floats:
        """What to expect in these many hours from the present one on.

        The present hour is as it will be, unless it is a `nowcast` from the hours before it.
        """
        if method == "perfect":
            return self._year.take(hour_of_year + np.arange(hours), axis=0, mode="wrap")
        present = self._nowcaster.at(hour_of_year) if nowcast else self._year[hour_of_year]
        if hours == 1:
            return present[np.newaxis].copy()
        # No other method is shown more than this, so none can see the future.
        past = self._year[max(0, hour_of_year + 1 - HISTORY_HOURS) : hour_of_year]
        days = whole_days(np.vstack([past, present]))
        return np.vstack([present, _FROM_THE_PAST[method](days, hours - 1)])


def whole_days(past: Floats) -> Floats:
    """The last whole days of a series. If it is under a day, its latest hour pads the front."""
    if len(past) < 24:
        return np.vstack([np.repeat(past[-1:], 24 - len(past), axis=0), past])
    return past[len(past) % 24 :]


def _yesterday(past: Floats, hours: int) -> Floats:
    return past[-24:][np.arange(hours) % 24]


def _adaptive(past: Floats, hours: int) -> Floats:
    """The mean day of the last weeks, scaled by how the last hours compare with it."""
    days = past.reshape(len(past) // 24, 24, -1)
    lead = np.arange(hours)
    usual = days.mean(axis=0)
    weights = _MEMORY ** np.arange(23, -1, -1.0)
    expected = dot(weights, usual)
    level = np.divide(
        dot(weights, days[-1]), expected, out=np.ones_like(expected), where=expected > 0
    )
    scale = 1 + (level - 1) * _PERSISTENCE ** (lead[:, np.newaxis] + 1)
    # A price may be below 0, and then the scale may be too.
    least = np.minimum(0, past.min(axis=0))
    return np.asarray(np.maximum(least, np.minimum(usual[lead % 24] * scale, past.max(axis=0))))


_FROM_THE_PAST: dict[str, Callable[[Floats, int], Floats]] = {
    "yesterday": _yesterday,
    "adaptive": _adaptive,
}
