"""Cells to latitudes and longitudes, with a compass letter in the heading or in each cell."""

import re
from dataclasses import replace

import numpy as np

from common.arrays import Floats
from common.inputs.headings import LATITUDE, LONGITUDE
from common.inputs.quantities import Quantity
from common.inputs.sheet import Column

_NUMBER = r"(\d[\d.,]*)"
_ANGLE = re.compile(
    rf"([a-z]?) ?([-+\u2212]?){_NUMBER} ?(?:[°º]|deg)? ?(?:{_NUMBER} ?['\u2032\u2019] ?)?"
    rf"(?:{_NUMBER} ?(?:[\"\u2033\u201d]|'') ?)?([a-z]?)"
)


def _axis(names: tuple[str, ...], plus: str, minus: str) -> Quantity:
    degrees = ("", "deg", "degree", "degrees", "dd", "decimal", "decimaldegrees", "wgs84")
    signs = {"": 1, plus: 1, plus[0]: 1, minus: -1, minus[0]: -1}
    factors = {unit + side: float(sign) for unit in degrees for side, sign in signs.items()}
    del factors[""]
    factors |= dict.fromkeys(("rad", "radians"), 180 / np.pi)
    return Quantity(names, "", factors, f"degrees {plus} or {minus}")


NORTH, EAST = _axis(LATITUDE, "north", "south"), _axis(LONGITUDE, "east", "west")


def read_degrees(axis: Quantity, column: Column) -> Floats:
    """A column's degrees, with north and east positive and NaN for an empty cell."""
    spelled = {cell: _decimal(cell) for cell in set(column.cells)}
    plain = replace(column, cells=list(map(spelled.__getitem__, column.cells)))
    # Coordinates have no thousands, so either mark is a decimal one.
    written, factors = axis.as_written(replace(plain, decimal="."))
    if (twice := (written < 0) & (factors == -1)).any():
        raise column.error(int(twice.argmax()), "has a minus, and is south or west. Keep one.")
    values = written * np.nan_to_num(factors, nan=1)
    if axis is EAST:  # Climate models count longitude from 0 to 360.
        values = np.where((values > 180) & (values <= 360), values - 360, values)
    most = 180 if axis is EAST else 90
    if (wrong := np.abs(values) > most).any():
        raise column.error(int(wrong.argmax()), f"must be a number from -{most} to {most}.")
    return values


def required_degrees(axis: Quantity, column: Column) -> list[float]:
    values = read_degrees(axis, column)
    if (empty := np.isnan(values)).any():
        raise column.error(int(empty.argmax()), "must be a number of degrees. Fill it in.")
    return list(values.tolist())


def _decimal(cell: str) -> str:
    """An angle in decimal degrees: `47°36'N` becomes `47.6 n`. Other cells stay as they are."""
    found = _ANGLE.fullmatch(" ".join(cell[:60].replace("\u00c2", "").casefold().split()))
    try:
        if found is None:
            return cell
        whole, minutes, seconds = (
            float((part or "0").replace(",", ".")) for part in found.groups()[2:5]
        )
    except ValueError:
        return cell
    return f"{found[2]}{whole + minutes / 60 + seconds / 3600!r} {found[1]}{found[6]}".strip()
