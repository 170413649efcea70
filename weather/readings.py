"""Columns of readings to clean series: units, missing-value codes and impossible values."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from common.arrays import Bools, Floats, runs_of
from common.errors import count, some
from common.inputs.quantities import Quantity
from common.inputs.sheet import Column
from common.inputs.steps import has_own_step, usual_step
from common.notes import Notes
from weather.gaps import Gaps
from weather.quantities import WIND, ghi_over
from weather.timeline import Timeline

# These are codes only where they cannot be a reading: 99.9 km/h is a storm, and 9999 J/m² is dawn.
_HIGH_CODES = (99, 99.9, 999, 999.9, 9999, 99999, 999999)
_LOW_CODES = (-99, -99.9, -999, -999.9, -7999, -9900, -9999, -99999)


@dataclass(frozen=True)
class Readings:
    """A file's column of one quantity.

    `factor` is for values that state no unit. With `across`, the two columns are a vector's parts.
    """

    column: Column
    factor: float = 1.0
    across: Column | None = None


@dataclass(frozen=True)
class Kind:
    """A quantity of weather and its possible range. `over` gives its units for a step's minutes."""

    name: str
    over: Callable[[int], Quantity]
    lowest: float
    highest: float


SUN = Kind("GHI", ghi_over, -50, 2000)  # Pyranometers read a little below zero at night.
BEAM, DIFFUSE = replace(SUN, name="beam"), replace(SUN, name="diffuse")
WIND_SPEED = Kind("wind speed", lambda _: WIND, 0, 75)


def clean(
    kind: Kind, readings: Readings | None, timeline: Timeline, max_gap_hours: float, notes: Notes
) -> Floats | None:
    """One value per slot, with slips and gaps repaired, or None if there is no reading at all."""
    if readings is None:
        return None
    if (rows := timeline.rows) is not None:
        across = readings.across and readings.across.take(rows)
        readings = Readings(readings.column.take(rows), readings.factor, across)
    column = readings.column
    step, spans = timeline.step_minutes, timeline.spans
    written, values = _converted(kind.over(step), readings)
    if spans is not None:  # The energy of a longer row is spread over a longer time.
        for span in np.unique(spans[spans > 1]).tolist():
            _, over_span = _converted(kind.over(step * span), readings)
            values = np.where(spans == span, over_span, values)
    seconds, filled = timeline.slots * step * 60, ~np.isnan(written)
    if has_own_step(seconds, filled):  # An energy is that of the column's step, not the table's.
        _, values = _converted(kind.over(usual_step(np.diff(seconds[filled])) // 60), readings)
    impossible = (values < kind.lowest) | (values > kind.highest)
    coded = (np.isin(written, _HIGH_CODES) & impossible) | np.isin(written, _LOW_CODES)
    missing = np.isnan(values) | coded
    if kind is not WIND_SPEED:
        missing |= _coded_999(values)
    if missing.all():
        return None
    _check_outliers(kind, column, impossible & ~missing, notes)
    values = np.where(missing | impossible, np.nan, values.clip(min=0))
    slots, lines = timeline.slots, column.lines
    if spans is not None:
        within = np.arange(spans.sum()) - np.repeat(np.cumsum(spans) - spans, spans)
        slots, once = np.unique(np.repeat(slots, spans) + within, return_index=True)
        of_slot = np.repeat(np.arange(len(spans)), spans)[once]
        values = values[of_slot]
        missing = missing[of_slot]
        lines = np.array(lines)[of_slot].tolist()
    gaps = Gaps(column.source, kind.name, lines, slots, step)
    return gaps.filled(values, missing, max_gap_hours, notes)


def _converted(quantity: Quantity, readings: Readings) -> tuple[Floats, Floats]:
    """The readings as they are written, and in the quantity's unit."""
    written, factors = quantity.as_written(readings.column)
    values = written * np.nan_to_num(factors, nan=readings.factor)
    if readings.across is not None:
        values = np.hypot(values, _converted(quantity, Readings(readings.across))[1])
    return written, values


def _check_outliers(kind: Kind, column: Column, impossible: Bools, notes: Notes) -> None:
    """Note lone impossible values as a sensor's slips. Refuse many, or a run, as a wrong unit."""
    rows = np.flatnonzero(impossible)
    if not len(rows):
        return
    outside = f"outside 0 to {kind.highest:g} {kind.over(60).unit}"
    if (
        len(impossible) < 12
        or len(rows) > max(1, len(impossible) // 1000)
        or (np.diff(rows) == 1).any()
    ):
        problem = f"is {outside}. Correct it, or name the column's unit in its heading."
        raise column.error(int(rows[0]), problem)
    listed = some([f"{column.cells[row]} at line {column.lines[row]}" for row in rows.tolist()])
    notes.add(f"Interpolated {count(len(rows), f'lone {kind.name} value')} {outside}: {listed}.")


def _coded_999(ghi: Floats) -> Bools:
    """Where 999 is a code for no value: next to darkness, or throughout. Elsewhere it is sun."""
    coded = np.zeros(len(ghi), dtype=bool)
    padded = np.pad(ghi, 1, constant_values=np.nan)
    for start, end in runs_of(ghi == 999):
        coded[start:end] = end - start == len(ghi) or padded[start] <= 0 or padded[end + 1] <= 0
    return coded
