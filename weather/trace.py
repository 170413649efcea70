"""The one result type of every weather reader."""

import math
from dataclasses import dataclass

import numpy as np

from common.arrays import Floats
from common.units import MINUTES_PER_DAY
from weather.places import Place
from weather.year import HOURS_PER_YEAR, Year

STANDARD_HEIGHT_M = 10.0


def wind_at_height(speed_m_s: Floats, from_m: float, to_m: float) -> Floats:
    """The wind speed at another height, by the 1/7 power law."""
    return speed_m_s * math.pow(to_m / from_m, 1 / 7)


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

    def on_clock(self, utc_offset: float) -> Year:
        """Hourly means at this offset from UTC. A trace with no clock is taken to be on it."""
        file_offset = utc_offset if self.clock_offset is None else self.clock_offset
        shift_minutes = round((utc_offset - file_offset) * 60)
        wind = self._hourly(self.wind_m_s, shift_minutes)
        return Year(
            self._hourly(self.ghi_w_m2, shift_minutes),
            wind_at_height(wind, self.wind_height_m, STANDARD_HEIGHT_M),
        )

    def _hourly(self, series: Floats | None, shift_minutes: int) -> Floats:
        if series is None:
            return np.full(HOURS_PER_YEAR, np.nan)
        # Cut time into grains that straddle neither a sample nor an hour.
        grain = math.gcd(60, self.step_minutes, self.start_minute, shift_minutes)
        values = np.repeat(series, self.step_minutes // grain)
        minutes = self.start_minute + grain * np.arange(len(values))
        days = minutes // MINUTES_PER_DAY
        kept = ~np.isin(days, self.leap_days)
        minutes += shift_minutes - MINUTES_PER_DAY * np.searchsorted(self.leap_days, days)
        year = np.full(HOURS_PER_YEAR * 60 // grain, np.nan)
        latest = slice(-len(year), None)
        year[minutes[kept][latest] // grain % len(year)] = values[kept][latest]
        hours = year.reshape(HOURS_PER_YEAR, -1)
        filled = np.isfinite(hours).sum(axis=1)
        means = np.nansum(hours, axis=1) / np.maximum(filled, 1)
        return np.where(2 * filled >= hours.shape[1], means, np.nan)
