"""A router's year of weather or measured output, as reports."""

import math

import numpy as np

from agents.power import green_ratio
from agents.protocol import Report, RouterSetup, Tick, Weather
from common.arrays import Floats
from common.minutes import MINUTES_PER_HOUR
from weather.forecasts import Forecaster
from weather.horizon import Horizon
from weather.year import HOURS_PER_YEAR, Year

# The first step of the past has no reading before it.
_NOTHING_READ = Year(np.full(1, np.nan), np.full(1, np.nan), np.zeros(1), np.zeros(1))


def weather_order(year: Year) -> Weather:
    sun, solar_w = _to_wire(year.ghi_w_m2, year.solar_w)
    wind, wind_w = _to_wire(year.wind_m_s, year.wind_w)
    return Weather(ghi_w_m2=sun, wind_m_s=wind, solar_w=solar_w, wind_w=wind_w)


class Replay:
    def __init__(self, setup: RouterSetup, weather: Weather) -> None:
        self._setup = setup
        ghi, solar_w = _from_wire(weather.ghi_w_m2, weather.solar_w, weather.rows)
        speed, wind_w = _from_wire(weather.wind_m_s, weather.wind_w, weather.rows)
        self._year = Year(ghi, speed, solar_w, wind_w)
        self._forecasters: dict[int, Forecaster] = {}

    def report(self, tick: Tick) -> Report:
        horizon = tick.horizon
        hour = tick.hour_of_year + (HOURS_PER_YEAR if tick.after_new_year else 0)
        minute_of_year = hour * MINUTES_PER_HOUR + (tick.minute or 0)
        minute_of_run = tick.lookback.hour_of_run * MINUTES_PER_HOUR if tick.lookback else 0
        step_of_year = minute_of_year // horizon.step_minutes
        step_of_run = (minute_of_run + (tick.minute or 0)) // horizon.step_minutes
        has_nothing = horizon.nowcast and horizon.steps_read(step_of_year, step_of_run) <= 0
        read = _NOTHING_READ if has_nothing else self._read(horizon, minute_of_year)
        wind_w = self._setup.equipment.wind_w(read).mean(keepdims=True)
        solar_w = self._setup.equipment.solar_w(read).mean(keepdims=True)
        later_w = None
        if rows := tick.rows_foretold:
            forecaster = self._forecaster(horizon.steps_per_hour)
            both = forecaster.expected(horizon, step_of_year, step_of_run)
            later_w = both[-rows:].sum(axis=1).tolist()
        return Report(
            hour_of_year=tick.hour_of_year,
            minute=tick.minute,
            green_ratio=green_ratio(wind_w + solar_w, self._setup.full_draw_w).item(),
            wind_w=wind_w.item(),
            solar_w=solar_w.item(),
            ghi_w_m2=None if np.isnan(read.ghi_w_m2).any() else read.ghi_w_m2.mean(),
            wind_m_s=None if np.isnan(read.wind_m_s).any() else read.wind_m_s.mean(),
            later_w=later_w,
        )

    def _read(self, horizon: Horizon, minute_of_year: int) -> Year:
        """The year in the horizon's first row, or before a nowcast in the last step.

        A row of the year is repeated as needed, so that all the rows given last equally long.
        """
        if horizon.nowcast:
            first, end = minute_of_year - horizon.step_minutes, minute_of_year
        else:
            first = minute_of_year
            end = first + min(horizon.interval_minutes, horizon.minutes)
        row_minutes = MINUTES_PER_HOUR // self._year.rows_per_hour
        minutes = np.arange(first, end, math.gcd(row_minutes, horizon.step_minutes))
        return self._year.during(minutes // row_minutes % len(self._year.ghi_w_m2))

    def _forecaster(self, steps_per_hour: int) -> Forecaster:
        if steps_per_hour not in self._forecasters:
            equipment = self._setup.equipment
            both_w = np.column_stack([equipment.wind_w(self._year), equipment.solar_w(self._year)])
            self._forecasters[steps_per_hour] = Forecaster(both_w, steps_per_hour)
        return self._forecasters[steps_per_hour]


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
    weather: list[float] | None, output_w: list[float | None] | None, rows: int
) -> tuple[Floats, Floats | None]:
    """One source's weather and measured output, with NaN for the weather of each measured row."""
    series = np.full(rows, np.nan) if weather is None else np.array(weather)
    if output_w is None:
        return series, None
    measured = np.array(output_w, dtype=np.float64)
    return np.where(np.isnan(measured), series, np.nan), measured
