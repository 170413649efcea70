"""The NREL stations that ship with Sunward. `deploy/bundle_weather.py` writes the archive."""

from functools import cache
from pathlib import Path

import numpy as np

from weather.places import Place
from weather.trace import Trace

ARCHIVE = Path(__file__).parent / "data" / "stations.npz"


@cache
def bundled_traces() -> tuple[Trace, ...]:
    with np.load(ARCHIVE) as archive:
        fields = [archive[key] for key in ("names", "sites", "ghi_w_m2", "wind_dm_s")]
    return tuple(
        Trace(
            name=str(name),
            format="bundled TMY3",
            place=Place(float(latitude), float(longitude)),
            utc_offset=float(utc_offset),
            step_minutes=60,
            start_minute=0,
            ghi_w_m2=ghi.astype(np.float64),
            wind_m_s=wind / 10,
        )
        for name, (latitude, longitude, utc_offset), ghi, wind in zip(*fields, strict=True)
    )
