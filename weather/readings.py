"""Columns of readings to clean series: units, missing-value codes and gaps."""

import re
from dataclasses import dataclass

import numpy as np

from common.arrays import Bools, Floats
from common.errors import InputError, count, some
from common.inputs.sheet import Column
from weather.timeline import LONGEST_GAP_MINUTES, Timeline


@dataclass(frozen=True)
class Quantity:
    name: str
    unit: str
    lowest: float
    highest: float
    missing_codes: tuple[float, ...]
    unit_factors: dict[str, float]


_CODES = (9999, 99999, 999999, -99, -99.9, -999, -999.9, -9900, -9999)
# Pyranometers read a little below zero at night.
GHI = Quantity("GHI", "W/m²", -50, 2000, _CODES, {"wm2": 1, "whm2": 1, "kwm2": 1000})
WIND = Quantity(
    "wind speed",
    "m/s",
    0,
    75,
    (*_CODES, 99, 99.9, 999, 999.9),
    {"ms": 1, "ms1": 1, "mps": 1, "mph": 0.44704}
    | dict.fromkeys(("kmh", "kph", "kmhr"), 1 / 3.6)
    | dict.fromkeys(("kn", "kt", "kts", "knots"), 1852 / 3600),
)


@dataclass(frozen=True)
class Readings:
    """A file's column of one quantity. `factor` turns its values into the quantity's unit."""

    column: Column
    factor: float = 1.0


def unit_factor(quantity: Quantity, unit: str, source: str, line: int) -> float:
    spelled = re.sub(r"[^a-z0-9]", "", unit.casefold().replace("²", "2"))
    if not spelled:
        return 1.0
    if spelled not in quantity.unit_factors:
        problem = f"{unit!r} is not a known unit of {quantity.name}. Convert it to {quantity.unit}."
        raise InputError(source, problem, line)
    return quantity.unit_factors[spelled]


def clean_series(
    quantity: Quantity, readings: Readings | None, timeline: Timeline
) -> tuple[Floats | None, list[str]]:
    """One value per slot, and notes on what was repaired. None if there is no reading at all."""
    absent = [f"Has no {quantity.name}, so another file must give it."]
    if readings is None:
        return None, absent
    column = readings.column
    written = column.numbers()
    missing = np.isnan(written) | np.isin(written, quantity.missing_codes)
    if quantity is GHI:
        missing |= _coded_999(written)
    if missing.all():
        return None, absent
    values = written * readings.factor
    wild = ~missing & ((values < quantity.lowest) | (values > quantity.highest))
    if wild.any():
        raise column.error(
            int(wild.argmax()),
            f"is outside 0 to {quantity.highest:g} {quantity.unit}. "
            "Correct it, or name the column's unit in its heading.",
        )
    known = timeline.slots[~missing]
    series = np.interp(np.arange(timeline.slots[-1] + 1), known, values[~missing].clip(min=0))
    has_value = np.zeros(len(series), dtype=bool)
    has_value[known] = True
    return series, _report_gaps(quantity, column, timeline, ~has_value)


def _runs(flags: Bools) -> list[tuple[int, int]]:
    """The start and end of each stretch of true flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _coded_999(ghi: Floats) -> Bools:
    """999 W/m² is also real noon sun. It is a code where it lies next to darkness."""
    coded = np.zeros(len(ghi), dtype=bool)
    padded = np.pad(ghi, 1, constant_values=np.nan)
    for start, end in _runs(ghi == 999):
        coded[start:end] = end - start == len(ghi) or padded[start] <= 0 or padded[end + 1] <= 0
    return coded


def _report_gaps(quantity: Quantity, column: Column, timeline: Timeline, gaps: Bools) -> list[str]:
    places = []
    for start, end in _runs(gaps):
        first, last = (
            column.lines[row] for row in np.searchsorted(timeline.slots, [start, end - 1])
        )
        minutes = (end - start) * timeline.step_minutes
        if minutes > LONGEST_GAP_MINUTES:
            raise InputError(
                column.source,
                f"{quantity.name} is missing for {minutes / 60:g} hours, on lines {first} to "
                f"{last}. Fill them in: only gaps of up to {LONGEST_GAP_MINUTES // 60} hours "
                "are interpolated.",
                first,
            )
        places.append(str(first) if first == last else f"{first}-{last}")
    if not places:
        return []
    filled = count(int(gaps.sum()), f"missing {quantity.name} value")
    return [f"Interpolated {filled}, at line {some(places)}."]
