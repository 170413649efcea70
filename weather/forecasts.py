"""Forecasts of any series that has a daily rhythm: wind, sun, grid carbon or prices."""

from collections.abc import Callable

import numpy as np

from common.arrays import Floats, dot
from common.minutes import resampled
from common.units import HOURS_PER_YEAR
from weather.horizon import Horizon
from weather.nowcast import NOWCAST_PAST_HOURS, Nowcaster, hourly_means, hours_before

HISTORY_HOURS = 28 * 24
# Each hour back counts this much less towards how today differs from the usual day.
_MEMORY = 0.5
_WEIGHTS = _MEMORY ** np.arange(23, -1, -1.0)
# That difference fades by this factor with each hour ahead.
_PERSISTENCE = 0.9


class Forecaster:
    """Forecasts a `year` of some series, which is by row and site, for a run in such steps.

    The past begins on 1 January, as December is the future of a run that starts then. A run that
    has come through December counts its steps on beyond the year's last, and so keeps its past.
    """

    def __init__(self, year: Floats, steps_per_hour: int = 1) -> None:
        self._year = by_step = resampled(year, HOURS_PER_YEAR * steps_per_hour)
        self._nowcaster = Nowcaster(
            lambda step: hours_before(by_step, step, NOWCAST_PAST_HOURS, steps_per_hour)
        )

    def expected(self, horizon: Horizon, step_of_year: int) -> Floats:
        """What to expect in each row of a horizon that begins with that step."""
        if horizon.method == "perfect":
            return horizon.of_year(self._year, step_of_year)
        if horizon.nowcast:
            present = self._nowcaster.at(step_of_year, horizon.interval_steps)
        else:
            steps = step_of_year + np.arange(horizon.interval_steps)
            present = self._year.take(steps, axis=0, mode="wrap").sum(axis=0) / len(steps)
        # No other method is shown more than this, so none can see the future.
        past = hours_before(self._year, step_of_year, HISTORY_HOURS, horizon.steps_per_hour)
        method = _FROM_THE_PAST[horizon.method]

        def foretell(known: Floats, hours: int) -> Floats:
            return method(whole_days(known[-HISTORY_HOURS:]), hours)

        return with_later_hours(horizon, present, past, foretell)


def with_later_hours(
    horizon: Horizon, present: Floats, past: Floats, foretell: Callable[[Floats, int], Floats]
) -> Floats:
    """All the rows of a horizon, from the `present` one and the `hours_before` it.

    `foretell` takes some hourly means and a number of hours, and gives those that will follow.
    """
    if horizon.rows == 1:
        return present[np.newaxis]
    if horizon.soon and len(past):
        # At dawn or dusk, an hour's first minutes would be a poor stand-in for its mean.
        later = foretell(hourly_means(past), 1 + horizon.later_hours)[1:]
    else:
        later = foretell(
            np.concatenate([hourly_means(past), present[np.newaxis]]), horizon.later_hours
        )
    return horizon.filled(present, later)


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
    usual = days.sum(axis=0) / len(days)
    expected = dot(_WEIGHTS, usual)
    level = np.divide(
        dot(_WEIGHTS, days[-1]), expected, out=np.ones_like(expected), where=expected > 0
    )
    scale = 1 + (level - 1) * _PERSISTENCE ** (lead[:, np.newaxis] + 1)
    # A price may be below 0, and then the scale may be too.
    least, most = days.min(axis=0).min(axis=0, initial=0), days.max(axis=0).max(axis=0)
    return np.asarray(np.maximum(least, np.minimum(usual[lead % 24] * scale, most)))


_FROM_THE_PAST: dict[str, Callable[[Floats, int], Floats]] = {
    "yesterday": _yesterday,
    "adaptive": _adaptive,
}
