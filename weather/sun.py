"""How high the sun stands."""

import numpy as np

from common.arrays import Floats
from common.units import HOURS_PER_YEAR
from weather.places import Place

# These are the Fourier series of J. W. Spencer (1971), in radians. Each has a constant, then a
# cosine and a sine by harmonic.
_DECLINATION = 0.006918, (-0.399912, 0.070257), (-0.006758, 0.000907), (-0.002697, 0.00148)
_EQUATION_OF_TIME = 0.0000075, (0.001868, -0.032077), (-0.014615, -0.040849)


def cos_zenith(place: Place, utc_hours: Floats) -> Floats:
    """The cosine of the sun's zenith angle at hours since a new year, or 0 while it is down."""
    season = 2 * np.pi * (utc_hours - 12) / HOURS_PER_YEAR
    declination = _series(season, *_DECLINATION)
    latitude = np.radians(place.latitude)
    hour_angle = np.radians(15 * (utc_hours - 12) + place.longitude)
    hour_angle += _series(season, *_EQUATION_OF_TIME)
    height = np.sin(latitude) * np.sin(declination)
    height += np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
    return np.asarray(height.clip(min=0))


def _series(angle: Floats, constant: float, *harmonics: tuple[float, float]) -> Floats:
    terms = (a * np.cos(n * angle) + b * np.sin(n * angle) for n, (a, b) in enumerate(harmonics, 1))
    return np.asarray(constant + sum(terms))
