"""A weather trace in figures and charts."""

import numpy as np
from pydantic import BaseModel

from common.errors import count
from emulation.reports.document import Chart, Part, Report
from weather.trace import Trace
from weather.year import HOURS_PER_YEAR

_MOST_HOURS_DRAWN = 24 * 21


class WeatherSummary(BaseModel):
    """What a weather file holds. A figure is null where the file has none.

    The wind is as recorded, at `wind_height_m`.
    """

    name: str
    format: str
    samples: int
    step_minutes: int
    latitude: float | None
    longitude: float | None
    utc_offset: float | None
    mean_ghi_w_m2: float | None
    mean_wind_m_s: float | None
    wind_height_m: float | None
    sun_peak_utc_hour: float | None
    notes: list[str]


def summarise(trace: Trace) -> WeatherSummary:
    ghi, wind = trace.ghi_w_m2, trace.wind_m_s
    return WeatherSummary(
        name=trace.name,
        format=trace.format,
        samples=trace.samples,
        step_minutes=trace.step_minutes,
        latitude=trace.place.latitude if trace.place else None,
        longitude=trace.place.longitude if trace.place else None,
        utc_offset=trace.utc_offset,
        mean_ghi_w_m2=None if ghi is None else ghi.mean(),
        mean_wind_m_s=None if wind is None else wind.mean(),
        wind_height_m=None if wind is None else trace.wind_height_m,
        sun_peak_utc_hour=trace.sun_peak_utc_hour,
        notes=list(trace.notes),
    )


def weather_facts(summary: WeatherSummary) -> dict[str, str]:
    """The summary's figures in words, by their labels."""

    def stated(form: str, *values: float | None) -> str:
        return "none" if None in values else form.format(*values)

    return {
        "Station": summary.name,
        "Format": summary.format,
        "Samples": f"{summary.samples:,}, every {count(summary.step_minutes, 'minute')}",
        "Position": stated("{:.3f}, {:.3f}", summary.latitude, summary.longitude),
        "Time zone": stated("UTC{:+g}", summary.utc_offset),
        "Mean GHI": stated("{:.2f} W/m²", summary.mean_ghi_w_m2),
        "Mean wind": stated("{:.3f} m/s at {:g} m", summary.mean_wind_m_s, summary.wind_height_m),
        "Sun peaks at": stated("{:.2f} h UTC", summary.sun_peak_utc_hour),
    }


def weather_report(trace: Trace) -> Report:
    """Charts of a trace as it would be replayed, on its file's clock: by date, and a mean day."""
    year = trace.on_clock(trace.clock_offset or 0)
    charts = []
    quantities = ("GHI", "W/m²", year.ghi_w_m2), ("Wind at 10 m", "m/s", year.wind_m_s)
    for name, unit, hourly in quantities:
        hours = np.flatnonzero(np.isfinite(hourly))
        if not len(hours):
            continue
        by_day = np.ma.masked_invalid(hourly.reshape(-1, 24))
        if hours[-1] - hours[0] <= _MOST_HOURS_DRAWN:
            title = name
            days = (1 + hours / 24).tolist()
            values = hourly[hours].tolist()
        else:
            title = f"{name}, daily mean"
            days = range(1, HOURS_PER_YEAR // 24 + 1)
            values = by_day.mean(axis=1).tolist()
        middles = (np.arange(24) + 0.5).tolist()
        mean_day = {name: by_day.mean(axis=0).tolist()}
        charts += [
            Chart(f"{trace.name}: {title}", "Day of the year", unit, days, {name: values}),
            Chart(f"{name}, mean day", "Hour on the file's clock", unit, middles, mean_day),
        ]
    return Report(trace.name, [Part("Weather", charts=charts)])
