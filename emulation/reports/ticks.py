"""The labels of a scale."""

import numpy as np


def percent(share: float, _position: float = 0) -> str:
    """With the digits that tell it from its neighbours, however small. matplotlib stops at five."""
    digits = np.format_float_positional(round(100 * share, 14) + 0, 8, fractional=False, trim="-")
    return f"{digits}%"
