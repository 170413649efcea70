"""Finding the GHI and wind columns by their headings, with unit and height."""

import re
from dataclasses import dataclass

from common.errors import InputError
from common.inputs.sheet import Column, Row, label
from weather.readings import GHI, WIND, Quantity, Readings, unit_factor
from weather.trace import STANDARD_HEIGHT_M

_GHI = re.compile(
    r"(?:ghi|gh|global(?:horizontal)?(?:irradiance|radiation)?|irradiance"
    r"|(?:solar|shortwave)(?:irradiance|radiation))(?P<unit>k?wh?m2)?"
)
_WIND = re.compile(
    r"(?:wind(?:speed|velocity)?|wspd|ws)(?:(?:at)?(?P<height>\d{1,3})m)?"
    r"(?P<unit>ms|mps|kmh|kph|mph|kn|kts?|knots)?"
)
_BRACKETED = re.compile(r"[(\[]([^)\]]*)")


@dataclass(frozen=True)
class Heading:
    index: int
    factor: float
    height_m: float

    def readings(self, columns: dict[int, Column]) -> Readings:
        return Readings(columns[self.index], self.factor)


def find_ghi(source: str, header: Row) -> Heading | None:
    return _find(source, header, GHI, _GHI)


def find_wind(source: str, header: Row) -> Heading | None:
    """The wind speed at the file's lowest height."""
    return _find(source, header, WIND, _WIND)


def names_weather(row: Row) -> bool:
    return any(_GHI.fullmatch(name) or _WIND.fullmatch(name) for name in map(label, row.cells))


def _find(source: str, header: Row, quantity: Quantity, pattern: re.Pattern[str]) -> Heading | None:
    found = []
    for index, cell in enumerate(header.cells):
        if match := pattern.fullmatch(label(cell)):
            bracketed = _BRACKETED.search(cell)
            unit = bracketed[1] if bracketed else match["unit"] or ""
            height_m = float(match.groupdict().get("height") or 0) or STANDARD_HEIGHT_M
            factor = unit_factor(quantity, unit, source, header.line)
            found.append(Heading(index, factor, height_m))
    found.sort(key=lambda heading: heading.height_m)
    if len(found) > 1 and found[0].height_m == found[1].height_m:
        first, second = (header[heading.index] for heading in found[:2])
        problem = f"both {first!r} and {second!r} could be the {quantity.name}. Remove one."
        raise InputError(source, problem, header.line)
    return found[0] if found else None
