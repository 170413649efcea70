"""A router's year of weather or measured output, as reports."""

import math
from functools import cached_property

import numpy as np

from agents.power import green_ratio
from agents.protocol import Report, RouterSetup, Tick, Weather
from common.arrays import Floats
from weather.forecasts import Forecaster
from weather.horizon import Horizon
from weather.year import HOURS_PER_YEAR, Year

# The past begins on 1 January, so the year's first hour has no reading before it.
_NOTHING_READ = Year(np.full(1, np.nan), np.full(1, np.nan), np.zeros(1), np.zeros(1))


def weather_order(year: Year) -> Weather:
    sun, solar_w = _to_wire(year.ghi_w_m2, year.solar_w)
    wind, wind_w = _to_wire(year.wind_m_s, year.wind_w)
    return Weather(ghi_w_m2=sun, wind_m_s=wind, solar_w=solar_w, wind_w=wind_w)


class Replay:
    def __init__(self, setup: RouterSetup, weather: Weather) -> None:
        self._setup = setup
        ghi, solar_w = _from_wire(weather.ghi_w_m2, weather.solar_w)
        speed, wind_w = _from_wire(weather.wind_m_s, weather.wind_w)
        self._year = Year(ghi, speed, solar_w, wind_w)

    def report(self, tick: Tick) -> Report:
        hour_of_year = tick.hour_of_year
        read = hour_of_year - 1 if tick.nowcast else hour_of_year
        hour = self._year.during(slice(read, read + 1)) if read >= 0 else _NOTHING_READ
        wind_w = self._setup.equipment.wind_w(hour)
        solar_w = self._setup.equipment.solar_w(hour)
        return Report(
            hour_of_year=hour_of_year,
            green_ratio=green_ratio(wind_w + solar_w, self._setup.full_draw_w).item(),
            wind_w=wind_w.item(),
            solar_w=solar_w.item(),
            ghi_w_m2=None if np.isnan(hour.ghi_w_m2).any() else hour.ghi_w_m2.item(),
            wind_m_s=None if np.isnan(hour.wind_m_s).any() else hour.wind_m_s.item(),
            later_w=self._forecast(tick),
        )

    def _forecast(self, tick: Tick) -> list[float] | None:
        if not (tick.forecast and tick.later_hours):
            return None
        # Without a nowcast, the first hour is the one that the report's own readings give.
        first = 0 if tick.nowcast else 1
        horizon = Horizon(60 * (first + tick.later_hours), tick.forecast, bool(tick.nowcast))
        both = self._forecaster.expected(horizon, tick.hour_of_year)
        watts: list[float] = both[first:].sum(axis=1).tolist()
        return watts

    @cached_property
    def _forecaster(self) -> Forecaster:
        equipment = self._setup.equipment
        return Forecaster(
            np.column_stack([equipment.wind_w(self._year), equipment.solar_w(self._year)])
        )


def _to_wire(
    weather: Floats, output_w: Floats | None
) -> tuple[list[float] | None, list[float | None] | None]:
    """One source's weather and measured output as JSON can carry them, which is without NaN."""
    if output_w is None:
        series = None if np.isnan(weather).any() else weather.tolist()
        return series, None
    measured = [None if math.isnan(watts) else watts for watts in output_w.tolist()]
    series = None if np.isnan(weather).all() else np.nan_to_num(weather).tolist()
    return series, measured


def _from_wire(
    weather: list[float] | None, output_w: list[float | None] | None
) -> tuple[Floats, Floats | None]:
    """One source's weather and measured output, with NaN for the weather of each measured hour."""
    series = np.full(HOURS_PER_YEAR, np.nan) if weather is None else np.array(weather)
    if output_w is None:
        return series, None
    measured = np.array(output_w, dtype=np.float64)
    return np.where(np.isnan(measured), series, np.nan), measured
