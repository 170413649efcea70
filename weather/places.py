"""Points on the globe."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_EARTH_RADIUS_KM = 6371.0


class Place(NamedTuple):
    latitude: float
    longitude: float

    @property
    def on_earth(self) -> bool:
        return abs(self.latitude) <= 90 and abs(self.longitude) <= 180


def distance_km(a: Place, b: Place) -> float:
    chord = math.dist(_unit_vector(a), _unit_vector(b))
    return 2 * _EARTH_RADIUS_KM * math.asin(min(1.0, chord / 2))


def midpoint(places: Sequence[Place]) -> Place:
    """The mean of places in space, so that places on both sides of the date line meet near it."""
    x, y, z = np.mean([_unit_vector(place) for place in places], axis=0)
    return Place(math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x)))


def _unit_vector(place: Place) -> tuple[float, float, float]:
    north, east = map(math.radians, place)
    return math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)
