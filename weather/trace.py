"""The one result type of every weather reader."""

import math
from dataclasses import dataclass

import numpy as np

from common.arrays import Floats
from common.inputs.resolution import rows_per_hour
from common.minutes import MINUTES_PER_HOUR
from common.units import MINUTES_PER_DAY
from weather.heights import STANDARD_HEIGHT_M, wind_at_height
from weather.places import Place
from weather.year import HOURS_PER_YEAR, Year


@dataclass(frozen=True, eq=False)
class Trace:
    """Evenly spaced samples without gaps. A quantity that the file lacks is None, never zero.

    `start_minute` is when the first sample's interval begins, counted from 1 January on the
    file's clock. `leap_days` are the days, counted likewise, that are a 29 February.
    A typical year has no `year`.
    """

    name: str
    format: str
    place: Place | None
    utc_offset: float | None
    step_minutes: int
    start_minute: int
    ghi_w_m2: Floats | None
    wind_m_s: Floats | None
    wind_height_m: float = STANDARD_HEIGHT_M
    leap_days: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()
    year: int | None = None

    @property
    def samples(self) -> int:
        return next(len(series) for series in (self.ghi_w_m2, self.wind_m_s) if series is not None)

    def middle_minutes(self, samples: int) -> Floats:
        return self.start_minute + (np.arange(samples) + 0.5) * self.step_minutes

    @property
    def clock_offset(self) -> float | None:
        """The UTC offset as stated, or else the time zone that the longitude suggests."""
        if self.utc_offset is None and self.place is not None:
            return round(self.place.longitude / 15)
        return self.utc_offset

    @property
    def sun_peak_utc_hour(self) -> float | None:
        """When the sun peaks: the circular mean of the time of day, weighted by irradiance."""
        if self.ghi_w_m2 is None or self.clock_offset is None or not self.ghi_w_m2.any():
            return None
        middles = self.middle_minutes(self.samples)
        turn = np.sum(self.ghi_w_m2 * np.exp(2j * np.pi * middles / MINUTES_PER_DAY))
        return float(np.angle(turn) / (2 * np.pi) * 24 - self.clock_offset) % 24

    def on_clock(self, utc_offset: float, steps_per_hour: int = 1) -> Year:
        """The means at this offset from UTC, in as few rows as lose nothing at this step.

        A trace with no clock is taken to be on that one.
        """
        file_offset = utc_offset if self.clock_offset is None else self.clock_offset
        shift_minutes = round((utc_offset - file_offset) * 60)
        edges = self.start_minute + shift_minutes + self.step_minutes * np.arange(2)
        per_hour = rows_per_hour(steps_per_hour, 60 * edges)
        wind = self._means(self.wind_m_s, shift_minutes, per_hour)
        return Year(
            self._means(self.ghi_w_m2, shift_minutes, per_hour),
            wind_at_height(wind, self.wind_height_m, STANDARD_HEIGHT_M),
        )

    def _means(self, series: Floats | None, shift_minutes: int, per_hour: int) -> Floats:
        if series is None:
            return np.full(HOURS_PER_YEAR * per_hour, np.nan)
        # Cut time into grains that straddle neither a sample nor a row of the year.
        row_minutes = MINUTES_PER_HOUR // per_hour
        grain = math.gcd(row_minutes, self.step_minutes, self.start_minute, shift_minutes)
        values = np.repeat(series, self.step_minutes // grain)
        minutes = self.start_minute + grain * np.arange(len(values))
        days = minutes // MINUTES_PER_DAY
        kept = ~np.isin(days, self.leap_days)
        minutes += shift_minutes - MINUTES_PER_DAY * np.searchsorted(self.leap_days, days)
        year = np.full(HOURS_PER_YEAR * 60 // grain, np.nan)
        latest = slice(-len(year), None)
        year[minutes[kept][latest] // grain % len(year)] = values[kept][latest]
        hours = year.reshape(HOURS_PER_YEAR, -1)
        if per_hour > 1 and np.isfinite(hours).any(axis=1).all():
            # Whether a trace is a whole year decides the equipment, so it goes by the hour. A year
            # that lacks only some minutes takes their hour's mean for them.
            means = _mean_if_half_known(hours)[:, np.newaxis]
            year = np.where(np.isnan(hours) | np.isnan(means), means, hours)
        return _mean_if_half_known(year.reshape(HOURS_PER_YEAR * per_hour, -1))


def _mean_if_half_known(grains: Floats) -> Floats:
    """The mean of each row's known grains, or NaN if those are less than half of them."""
    filled = np.isfinite(grains).sum(axis=1)
    means = np.nansum(grains, axis=1) / np.maximum(filled, 1)
    return np.where(2 * filled >= grains.shape[1], means, np.nan)
