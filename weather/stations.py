"""Which trace a router follows, for sun and for wind, hour by hour."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from common.arrays import Floats
from weather.places import Place, distance_km
from weather.year import HOURS_PER_YEAR, Year

# Files of one station round its position differently, and NSRDB snaps it to a 4 km grid.
SAME_SITE_KM = 5.0


@dataclass(frozen=True, eq=False)
class Station:
    """A trace on the scenario's clock. With `routers`, it serves those and no others.

    `fed` marks one given to a running controller, which replaces an older one at its site.
    """

    name: str
    place: Place | None
    year: Year
    routers: frozenset[str] = frozenset()
    fed: bool = False

    @cached_property
    def sun_hours(self) -> int:
        return int(np.isfinite(self.year.ghi_w_m2).sum())

    @cached_property
    def wind_hours(self) -> int:
        return int(np.isfinite(self.year.wind_m_s).sum())

    def distance_km(self, place: Place) -> float | None:
        return None if self.place is None else distance_km(place, self.place)


@dataclass(frozen=True)
class Sources:
    """A router's stations, a whole year first. Each later one overrides the hours that it has."""

    sun: tuple[Station, ...]
    wind: tuple[Station, ...]

    def __contains__(self, station: Station) -> bool:
        return station in self.sun or station in self.wind

    def year(self) -> Year:
        return Year(
            _overlay([station.year.ghi_w_m2 for station in self.sun]),
            _overlay([station.year.wind_m_s for station in self.wind]),
        )


def choose_sources(router: str, place: Place, stations: Sequence[Station]) -> Sources:
    """A quantity for which no station has a whole year gets no stations."""
    return Sources(
        _layers(router, place, [(station, station.sun_hours) for station in stations]),
        _layers(router, place, [(station, station.wind_hours) for station in stations]),
    )


def _layers(router: str, place: Place, offers: list[tuple[Station, int]]) -> tuple[Station, ...]:
    layers: list[Station] = []
    whole_years_first = sorted(offers, key=lambda offer: offer[1] < HOURS_PER_YEAR)
    for station, hours in whole_years_first:
        if not hours or (station.routers and router not in station.routers):
            continue
        if layers and not _displaces(station, layers[0], place):
            continue
        if hours == HOURS_PER_YEAR:
            layers = [station]
        elif layers:
            layers.append(station)
    return tuple(layers)


def _displaces(new: Station, own: Station, place: Place) -> bool:
    if new.routers:
        return True
    if own.routers or new.place is None:
        return False
    is_short = max(new.sun_hours, new.wind_hours) < HOURS_PER_YEAR
    apart_km = own.distance_km(new.place)
    if (new.fed or is_short) and apart_km is not None and apart_km <= SAME_SITE_KM:
        return True
    own_km = own.distance_km(place)
    return distance_km(place, new.place) < (math.inf if own_km is None else own_km)


def _overlay(layers: list[Floats]) -> Floats:
    merged = np.full(HOURS_PER_YEAR, np.nan)
    for layer in layers:
        merged = np.where(np.isnan(layer), merged, layer)
    return merged
