"""Forecasts of any series that has a daily rhythm: wind, sun, grid carbon or prices."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from common.arrays import Floats, dot
from common.minutes import resampled
from common.units import HOURS_PER_YEAR
from weather.horizon import Horizon, Past
from weather.nowcast import NOWCAST_PAST_HOURS, Nowcaster, hourly_means, hours_before

HISTORY_HOURS = 28 * 24
# Each hour back counts this much less towards how today differs from the usual day.
_MEMORY = 0.5
_WEIGHTS = _MEMORY ** np.arange(23, -1, -1.0)
# That difference fades by this factor with each hour ahead.
_PERSISTENCE = 0.9
# A series is out if it is below this share of what it was at this time yesterday. It is then not
# expected back within the hour, or each plan would wait for a plant that has failed.
_OUT = 0.05


class PastForecaster:
    """Forecasts some series from their past alone, which may grow from one call to the next.

    `before` takes a step and a number of hours, and gives at most that many `hours_before` it.
    Steps count from a whole hour, and may be below 0. Weights are learnt up to a week back, so what
    it gives for an earlier step must not change.
    """

    def __init__(self, before: Callable[[int, int], Floats]) -> None:
        self._before = before
        self._nowcaster = Nowcaster(lambda step: before(step, NOWCAST_PAST_HOURS))

    def expected(self, horizon: Horizon, step: int) -> Floats:
        """What to expect in each row of a horizon that nowcasts, and begins with that step."""
        return self.going_on_from(self._nowcaster.at(step, horizon.interval_steps), horizon, step)

    def going_on_from(self, present: Floats, horizon: Horizon, step: int) -> Floats:
        """The same for a horizon whose `present` row is given."""
        method = _FROM_THE_PAST[horizon.method]

        def foretell(known: Floats, hours: int) -> Floats:
            return method(whole_days(known[-HISTORY_HOURS:]), hours)

        past = self._before(step, HISTORY_HOURS)
        rows = with_later_hours(horizon, present, past, foretell)
        if horizon.soon and len(past):
            latest = past[-1, -1] if horizon.nowcast else present
            yesterday = past[-25, -1] if len(past) >= 25 else past[-1].max(axis=0)
            is_out = np.abs(latest) < _OUT * yesterday
            np.minimum(
                rows[1 : 1 + horizon.soon], present, out=rows[1 : 1 + horizon.soon], where=is_out
            )
        return rows


class Forecaster:
    """Forecasts a `year` of some series, which is by row and site, for a run in such steps.

    Unless the horizon has a `past`, that begins on 1 January, as December is the future of a run
    that starts then. A run that has come through December counts its steps on beyond the year's
    last, and so keeps its past.
    """

    def __init__(self, year: Floats, steps_per_hour: int = 1) -> None:
        self._year = resampled(year, HOURS_PER_YEAR * steps_per_hour)
        self._seeing = cache(partial(_seeing, self._year, steps_per_hour))

    def expected(self, horizon: Horizon, step_of_year: int, step_of_run: int = 0) -> Floats:
        """What to expect in each row of a horizon that begins with that step.

        Its number in the run counts only if the horizon has a `past`.
        """
        if horizon.method == "perfect":
            return horizon.of_year(self._year, step_of_year)
        # No other method is shown more than the past and the present, so none can see the future.
        forecaster = self._seeing(horizon.past)
        step = horizon.from_hour_0(step_of_year, step_of_run)
        if horizon.nowcast:
            return forecaster.expected(horizon, step)
        steps = step_of_year + np.arange(horizon.interval_steps)
        present = self._year.take(steps, axis=0, mode="wrap").sum(axis=0) / len(steps)
        return forecaster.going_on_from(present, horizon, step)


def _seeing(year: Floats, steps_per_hour: int, past: Past | None) -> PastForecaster:
    """What forecasts a year by step from that past, in steps that count from its hour 0."""
    series = np.roll(year, -past.first_hour * steps_per_hour, axis=0) if past else year
    earlier = past.hours * steps_per_hour if past else 0
    return PastForecaster(
        lambda step, hours: hours_before(series, earlier + step, hours, steps_per_hour)
    )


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
