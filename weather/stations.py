"""Which trace a router follows, for sun and for wind, hour by hour."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.minutes import resampled
from weather.extent import covered_hours
from weather.places import Place, distance_km
from weather.year import HOURS_PER_YEAR, Year

# Files of one station round its position differently, and NSRDB snaps it to a 4 km grid.
SAME_SITE_KM = 5.0
Hours = list[int] | slice
ALL_YEAR = slice(None)


class Scales(NamedTuple):
    """The watts that each router gets for a unit of a station's measured output."""

    sun: Mapping[str, float]
    wind: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Station:
    """A trace on the scenario's clock. With `routers`, it serves those and no others.

    A `fed` station was given to a running controller, and replaces an older one at its site. A
    station with `scales` has measured output and no weather. `dated` is the calendar year of its
    data, if that is known.
    """

    name: str
    place: Place | None
    year: Year
    routers: frozenset[str] = frozenset()
    fed: bool = False
    scales: Scales | None = None
    file: str = ""
    dated: int | None = None

    @property
    def series(self) -> tuple[Floats, Floats]:
        """The year of sun and the year of wind, each as measured output or else as weather."""
        year = self.year
        return (
            year.ghi_w_m2 if year.solar_w is None else year.solar_w,
            year.wind_m_s if year.wind_w is None else year.wind_w,
        )

    @cached_property
    def sun_hours(self) -> int:
        return int(covered_hours(self.series[0]).sum())

    @cached_property
    def wind_hours(self) -> int:
        return int(covered_hours(self.series[1]).sum())

    @property
    def covered(self) -> Bools:
        """For each hour of the year, whether the station has data on sun or wind in any of it."""
        sun, wind = self.series
        return covered_hours(sun) | covered_hours(wind)

    @property
    def first_hour(self) -> int:
        """The hour at which the data begins: after its gap, if it runs over the new year."""
        return int((self.covered & ~np.roll(self.covered, 1)).argmax())

    def distance_km(self, place: Place) -> float | None:
        return None if self.place is None else distance_km(place, self.place)


@dataclass(frozen=True)
class Sources:
    """The stations that give a router its sun and its wind, as layers.

    The first has a whole year, and each later one overrides the rows that it has. Only measured
    output differs from router to router, so `router` is set only where a layer has that.
    """

    sun: tuple[Station, ...]
    wind: tuple[Station, ...]
    router: str | None = None

    def __contains__(self, station: Station) -> bool:
        return station in self.sun or station in self.wind

    def in_effect(self, hours_of_year: Hours = ALL_YEAR) -> list[tuple[Station, ...]]:
        """The stations that give the sun in any of these hours, and those that give the wind.

        A station that later ones cover in all of these hours is left out. The earliest comes first.
        """
        return [
            tuple(layers[top] for top in np.unique(self._tops[kind][hours_of_year]))
            if len(layers) > 1
            else layers
            for kind, layers in enumerate((self.sun, self.wind))
        ]

    @cached_property
    def _tops(self) -> tuple[Ints, Ints]:
        """The number of the layer that lies on top, by hour and row, for sun and for wind.

        The first layer counts only in the hours of which no later one has any part.
        """
        tops = np.zeros((2, self._rows), dtype=np.int64)
        for kind, layers in enumerate((self.sun, self.wind)):
            for number, station in enumerate(layers[1:], 1):
                tops[kind, np.isfinite(resampled(station.series[kind], self._rows))] = number
        by_hour = tops.reshape(2, HOURS_PER_YEAR, -1)
        sun, wind = np.where(by_hour, by_hour, by_hour.max(axis=2, keepdims=True))
        return sun, wind

    @property
    def _rows(self) -> int:
        """The fewest rows of a year that lose nothing of any layer."""
        return HOURS_PER_YEAR * math.lcm(
            *(each.year.rows_per_hour for each in self.sun + self.wind)
        )

    def year(self, rows: int | None = None) -> Year:
        """The layers as one year, by default at the finest resolution among them."""
        rows = rows or self._rows
        ghi, solar_w = self._overlay(self.sun, 0, rows)
        speed, wind_w = self._overlay(self.wind, 1, rows)
        return Year(ghi, speed, solar_w, wind_w)

    def _overlay(
        self, layers: Sequence[Station], kind: int, rows: int
    ) -> tuple[Floats, Floats | None]:
        """The layers merged into a year of weather, and a year of output if any layer is measured.

        A row that has neither then has an output of 0.
        """
        merged = np.full(rows, np.nan)
        measured = np.zeros(rows, dtype=bool)
        for station in layers:
            layer = resampled(station.series[kind], rows)
            if station.scales:
                layer = layer * station.scales[kind][self.router or ""]
            merged = np.where(np.isnan(layer), merged, layer)
            measured[~np.isnan(layer)] = bool(station.scales)
        if not any(station.scales for station in layers):
            return merged, None
        measured |= np.isnan(merged)
        return np.where(measured, np.nan, merged), np.where(measured, np.nan_to_num(merged), np.nan)


def choose_sources(router: str, place: Place, stations: Sequence[Station]) -> Sources:
    """Choose a router's stations for sun and for wind.

    Either gets none if no station has a whole year of it, or measured output.
    """
    sun, wind = (_layers(router, place, stations, kind) for kind in (0, 1))
    return Sources(sun, wind, router if any(layer.scales for layer in sun + wind) else None)


def _layers(
    router: str, place: Place, stations: Sequence[Station], kind: int
) -> tuple[Station, ...]:
    """A router's stations for one `kind` of supply, which is 0 for sun and 1 for wind."""

    def hours(station: Station) -> int:
        return station.wind_hours if kind else station.sun_hours

    def is_whole(station: Station) -> bool:
        # A scenario's own output stands for the year, however much of it that covers.
        return hours(station) == HOURS_PER_YEAR or bool(station.scales and not station.fed)

    layers: list[Station] = []
    for station in sorted(stations, key=lambda station: not is_whole(station)):
        if not hours(station) or (station.routers and router not in station.routers):
            continue
        if station.scales and router not in station.scales[kind]:
            continue
        if layers and not _displaces(station, layers[0], place):
            continue
        if is_whole(station):
            layers = [station]
        elif layers or station.scales:
            layers.append(station)
    if len(layers) > 1 and layers[0].fed:  # A year that is fed ends the short traces before it.
        later = stations[stations.index(layers[0]) :]
        return tuple(station for station in layers if station in later)
    return tuple(layers)


def _displaces(new: Station, present: Station, place: Place) -> bool:
    """Whether a router at `place` takes a new station over its present one."""
    if new.routers:
        return True
    if present.routers or new.place is None:
        return False
    is_short = max(new.sun_hours, new.wind_hours) < HOURS_PER_YEAR
    apart_km = present.distance_km(new.place)
    if (new.fed or is_short) and apart_km is not None and apart_km <= SAME_SITE_KM:
        return True
    present_km = present.distance_km(place)
    return distance_km(place, new.place) < (math.inf if present_km is None else present_km)
