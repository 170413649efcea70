"""Forecasts of any hourly series that has a daily rhythm: wind or solar watts, or grid carbon."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from common.arrays import Floats

Method = Literal["yesterday", "adaptive", "perfect"]
MAX_HORIZON_HOURS = 168
_DAYS = 28
# Each hour back counts this much less towards how today differs from the usual day.
_MEMORY = 0.5
# That difference fades by this factor with each hour ahead.
_PERSISTENCE = 0.9


def ahead(method: Method, year: Floats, hour_of_year: int, hours: int) -> Floats:
    """The `hours` after the present one. `year` is by hour and site, and wraps around."""
    if method == "perfect" or not hours:
        return year.take(hour_of_year + np.arange(1, hours + 1), axis=0, mode="wrap")
    # No other method is shown more than this, so none can see the future.
    past = year.take(hour_of_year + np.arange(1 - 24 * _DAYS, 1), axis=0, mode="wrap")
    return _FROM_THE_PAST[method](past, hours)


def _yesterday(past: Floats, hours: int) -> Floats:
    return past[-24:][np.arange(hours) % 24]


def _adaptive(past: Floats, hours: int) -> Floats:
    """The mean day of the last weeks, scaled by how the last hours compare with it."""
    days, lead = past.reshape(_DAYS, 24, -1), np.arange(hours)
    usual, weights = days.mean(axis=0), _MEMORY ** np.arange(23, -1, -1.0)
    expected = weights @ usual
    level = np.divide(weights @ days[-1], expected, out=np.ones_like(expected), where=expected > 0)
    scale = 1 + (level - 1) * _PERSISTENCE ** (lead[:, np.newaxis] + 1)
    return np.asarray(np.minimum(usual[lead % 24] * scale, past.max(axis=0)))


_FROM_THE_PAST: dict[str, Callable[[Floats, int], Floats]] = {
    "yesterday": _yesterday,
    "adaptive": _adaptive,
}
