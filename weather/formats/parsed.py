"""What a format's parser hands back, before any cleaning."""

from dataclasses import dataclass

from common.inputs.degrees import EAST, NORTH, required_degrees
from common.inputs.sheet import Column, Row, Sheet
from weather.heights import STANDARD_HEIGHT_M
from weather.places import Place
from weather.readings import Readings
from weather.timeline import Timeline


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
    beam: Readings | None = None
    diffuse: Readings | None = None


def place_in(sheet: Sheet, row: Row, latitude: int, longitude: int) -> Place:
    return place_of(sheet.cell(row, latitude, "latitude"), sheet.cell(row, longitude, "longitude"))


def place_of(latitude: Column, longitude: Column) -> Place:
    """The position in two columns of one cell each."""
    return Place(*required_degrees(NORTH, latitude), *required_degrees(EAST, longitude))


def place_stated(source: str, latitude: str | None, longitude: str | None) -> Place | None:
    """The position that a file's opening remarks give, or None if they lack either part."""
    if latitude is None or longitude is None:
        return None
    return place_of(
        Column(source, "latitude", (), [latitude], None),
        Column(source, "longitude", (), [longitude], None),
    )


def utc_offset_in(sheet: Sheet, row: Row, index: int) -> float:
    return utc_offset_of(sheet.cell(row, index, "time zone"))


def utc_offset_of(zone: Column) -> float:
    return float(zone.numbers_within(-12, 14)[0])
