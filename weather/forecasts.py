"""Forecasts of any hourly series that has a daily rhythm: wind or solar watts, or grid carbon."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from common.arrays import Floats, dot

Method = Literal["yesterday", "adaptive", "perfect"]
MAX_HORIZON_HOURS = 168
HISTORY_HOURS = 28 * 24
# Each hour back counts this much less towards how today differs from the usual day.
_MEMORY = 0.5
# That difference fades by this factor with each hour ahead.
_PERSISTENCE = 0.9


def ahead(method: Method, year: Floats, hour_of_year: int, hours: int) -> Floats:
    """A forecast of the `hours` after the present one. `year` is by hour and site.

    The past begins on 1 January, as December is the future of a run that starts then.
    """
    if method == "perfect" or not hours:
        return year.take(hour_of_year + np.arange(1, hours + 1), axis=0, mode="wrap")
    # No other method is shown more than this, so none can see the future.
    past = year[max(0, hour_of_year + 1 - HISTORY_HOURS) : hour_of_year + 1]
    return _FROM_THE_PAST[method](whole_days(past), hours)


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
    return np.asarray(np.minimum(usual[lead % 24] * scale, past.max(axis=0)))


_FROM_THE_PAST: dict[str, Callable[[Floats, int], Floats]] = {
    "yesterday": _yesterday,
    "adaptive": _adaptive,
}
