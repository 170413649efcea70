"""A router's year of weather, as reports."""

import numpy as np

from agents.power import green_ratio
from agents.protocol import Report, RouterSetup, Weather
from common.arrays import Floats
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

    def report(self, hour_of_year: int) -> Report:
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
        )


def _series(values: list[float] | None) -> Floats:
    return np.full(HOURS_PER_YEAR, np.nan) if values is None else np.array(values)
