"""What a format's parser hands back, before any cleaning."""

from dataclasses import dataclass

import numpy as np

from common.arrays import Floats
from common.inputs.dates import Stamps
from common.inputs.sheet import Column, Row, Sheet
from weather.places import Place
from weather.readings import Readings
from weather.timeline import Timeline
from weather.trace import STANDARD_HEIGHT_M


@dataclass(frozen=True)
class Parsed:
    format: str
    timeline: Timeline
    ghi: Readings | None
    wind: Readings | None
    station: str = ""
    place: Place | None = None
    utc_offset: float | None = None
    wind_height_m: float = STANDARD_HEIGHT_M
    notes: tuple[str, ...] = ()


def place_in(sheet: Sheet, row: Row, latitude: int, longitude: int) -> Place:
    return Place(
        sheet.number(row, latitude, "latitude", -90, 90),
        sheet.number(row, longitude, "longitude", -180, 180),
    )


def utc_offset_in(sheet: Sheet, row: Row, index: int) -> float:
    return sheet.number(row, index, "time zone", -12, 14)


def calendar_stamps(months: Column, days: Column, minutes: Floats) -> Stamps:
    """Stamps from separate columns. The timeline has no use for the year."""
    return Stamps(
        np.zeros(len(minutes), dtype=np.int64),
        months.numbers_within(1, 12, whole=True).astype(np.int64),
        days.numbers_within(1, 31, whole=True).astype(np.int64),
        minutes,
    )
