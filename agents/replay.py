"""A router's year of weather, as reports."""

from functools import cached_property

import numpy as np

from agents.power import green_ratio
from agents.protocol import Report, RouterSetup, Tick, Weather
from common.arrays import Floats
from weather.forecasts import ahead
from weather.year import HOURS_PER_YEAR, Year


def weather_order(year: Year) -> Weather:
    sun, wind = (
        None if np.isnan(series).any() else series.tolist()
        for series in (year.ghi_w_m2, year.wind_m_s)
    )
    return Weather(ghi_w_m2=sun, wind_m_s=wind)


class Replay:
    def __init__(self, setup: RouterSetup, weather: Weather) -> None:
        self._setup = setup
        self._year = Year(_series(weather.ghi_w_m2), _series(weather.wind_m_s))

    def report(self, tick: Tick) -> Report:
        hour_of_year = tick.hour_of_year
        now = slice(hour_of_year, hour_of_year + 1)
        hour = Year(self._year.ghi_w_m2[now], self._year.wind_m_s[now])
        wind_w, solar_w = self._setup.equipment.wind_w(hour), self._setup.equipment.solar_w(hour)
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
        both = ahead(tick.forecast, self._wind_and_solar_w, tick.hour_of_year, tick.later_hours)
        watts: list[float] = both.sum(axis=1).tolist()
        return watts

    @cached_property
    def _wind_and_solar_w(self) -> Floats:
        equipment = self._setup.equipment
        return np.column_stack([equipment.wind_w(self._year), equipment.solar_w(self._year)])


def _series(values: list[float] | None) -> Floats:
    return np.full(HOURS_PER_YEAR, np.nan) if values is None else np.array(values)
