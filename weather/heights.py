"""How the wind's speed grows with height."""

import math

from common.arrays import Floats

STANDARD_HEIGHT_M = 10.0


def wind_at_height(speed_m_s: Floats, from_m: float, to_m: float) -> Floats:
    """The wind speed at another height, by the 1/7 power law."""
    return speed_m_s * math.pow(to_m / from_m, 1 / 7)
