"""A table's amounts by time and place, as series on an even grid."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.errors import InputError, count, excerpt, some
from common.inputs.cells import distinct
from common.inputs.layout import Layout, Measure
from common.inputs.means import Means, Rows, means_of
from common.inputs.quantities import Quantity, with_units
from common.inputs.resolution import MAX_VALUES, coarser_notes, require_room
from common.inputs.sheet import Column, Sheet
from common.inputs.steps import has_own_step, spans_of, steps_of, usual_step
from common.inputs.times import read_times
from common.notes import Notes
from common.units import HOURS_PER_YEAR, SECONDS_PER_HOUR

MAX_SERIES = 20_000
MAX_YEARS = 40
_MOST_SHARE = 1.5  # Panels can pass their rating in cold sun.
# Grafana shortens large numbers, as in 1.2K req/s.
_SHORTENED = re.compile(r"(?<=\d)\s*([kK]|Mil|M|Bil)(?=\s|$)|\s*%$")
_EXPONENTS = {"k": "e3", "K": "e3", "M": "e6", "Mil": "e6", "Bil": "e9"}


@dataclass(frozen=True, eq=False)
class Series(Means):
    """A place's means on the scenario's clock. `place` is empty if the table names none."""

    source: str
    line: int
    place: str
    measure: Measure
    year: int | None

    def error(self, problem: str) -> InputError:
        return InputError(self.source, f"{excerpt(self.place)} {problem}", self.line)


@dataclass(frozen=True)
class Amounts:
    """What the cells may hold, and through how many hours with no row a value holds on.

    With `clipped`, a value below 0 is 0, and otherwise an error.
    """

    quantity: Quantity
    most: float
    clipped: bool = False
    most_gap_hours: float = math.inf


def read_series(
    sheet: Sheet,
    layout: Layout,
    amounts: Amounts,
    utc_offset: float,
    steps_per_hour: int,
    notes: Notes,
) -> list[Series]:
    """One series for each place and column of amounts. The rows may come in any order."""
    with notes.merging():
        return _read_series(sheet, layout, amounts, utc_offset, steps_per_hour, notes)


def _read_series(
    sheet: Sheet,
    layout: Layout,
    amounts: Amounts,
    utc_offset: float,
    steps_per_hour: int,
    notes: Notes,
) -> list[Series]:
    columns = sheet.columns(layout.header, layout.read)
    naming = None if layout.naming is None else columns[layout.naming]
    units = None if layout.unit is None else columns[layout.unit]
    names, of_row = _places(naming, len(columns[min(columns)].cells), len(layout.amounts))
    times = read_times(layout.clock, columns, of_row)
    if layout.utc_offset is not None:
        offsets_h = np.full(len(of_row), layout.utc_offset)
        times = replace(times, stamps=replace(times.stamps, utc_offsets_h=offsets_h))
    seconds, kept = times.on_clock(utc_offset, notes)
    groups = [(names[of_row[rows[0]]], rows) for rows in rows_by_series(of_row, seconds, kept)]
    _check_size(columns[min(layout.clock.positions.values())], seconds, groups, len(layout.amounts))
    year = times.stamps.main_year if layout.clock.has_years else None
    hourly_values = np.ptp(seconds) / SECONDS_PER_HOUR * len(groups) * len(layout.amounts)
    series, empty, steps_s = [], [], []
    for position, (headed, measure) in layout.amounts.items():
        column = with_units(columns[position], units)
        column = replace(column, decimal=column.decimal or layout.decimal)
        values = _values(column, measure, amounts, notes)
        for name, rows in groups:
            once = _each_once(column, rows, seconds, values, notes)
            timed = _timed(seconds[once], values[once], times.ending, measure)
            means = means_of(timed, steps_per_hour, amounts.most_gap_hours)
            if means is None:
                empty.append(excerpt(f"{name} {column.name}".strip()))
                continue
            require_room(sheet.source, hourly_values, means.rows_per_hour)
            if len(once) == 1:
                notes.add("A lone row stands for one hour.")
            steps_s.append(timed.usual_step_s)
            line = column.lines[int(rows.min())] if naming else layout.header.line
            series.append(
                Series(
                    **vars(means),
                    source=sheet.source,
                    line=line,
                    place=name or headed,
                    measure=measure,
                    year=year,
                )
            )
    if not series:
        problem = "has no value that can be replayed. Add some rows."
        raise InputError(sheet.source, problem, layout.header.line)
    if empty:
        notes.add(f"Has no value for {some(empty)}.")
    _note_held_minutes(series, notes)
    notes.extend(coarser_notes(steps_s, steps_per_hour))
    return series


def _timed(seconds: Ints, values: Floats, ending: bool, measure: Measure) -> Rows:
    """One series' rows with the time for which each holds, and an amount for a step as a rate."""
    if has_own_step(seconds, filled := ~np.isnan(values)):
        seconds, values = seconds[filled], values[filled]
    if measure.per_step:
        values = values * (SECONDS_PER_HOUR / steps_of(seconds, ending))
    return Rows(*spans_of(seconds, ending), values, usual_step(np.diff(seconds)))


def _note_held_minutes(series: list[Series], notes: Notes) -> None:
    """Note the gaps within hours. Those of whole hours are for the caller, who knows the run."""
    if not (held := [part for part in series if part.held_s.any()]):
        return
    hours = np.concatenate([part.first_hour + np.flatnonzero(part.held_s) for part in held])
    minutes = math.ceil(max(part.held_s.max() for part in held) / 60)
    places = list(dict.fromkeys(part.place for part in held if part.place))
    whose = f" for {some(places)}" if places else ""
    notes.add(
        f"Has no value{whose} in up to {count(minutes, 'minute')} of "
        f"{count(len(np.unique(hours)), 'hour')}. The value before holds in those minutes. "
        "If they mean 0, add rows of 0."
    )


def rows_by_series(series: Ints, seconds: Ints, kept: Bools) -> list[Ints]:
    """The kept rows of each series, oldest first."""
    rows = np.flatnonzero(kept)
    rows = rows[np.lexsort((seconds[rows], series[rows]))]
    return np.split(rows, np.flatnonzero(np.diff(series[rows])) + 1) if len(rows) else []


def _places(naming: Column | None, rows: int, columns: int) -> tuple[list[str], Ints]:
    """The names of the places, and each row's position among them."""
    if naming is None:
        return [""], np.zeros(rows, np.int64)
    names, of_row = distinct(naming.cells)
    if len(names) * columns > MAX_SERIES:
        problem = f"has over {MAX_SERIES:,} series, which is the limit. Leave out unused places."
        raise InputError(naming.source, problem)
    if "" in names and len(names) > 1:
        raise naming.error(naming.cells.index(""), "is empty. Name the place in every row.")
    # One place may be spelled in several ways, and its first spelling stands for all.
    _, same = distinct(" ".join(name.casefold().split()) for name in names)
    return names, np.unique(same, return_index=True)[1][same][of_row]


def _check_size(times: Column, seconds: Ints, groups: list[tuple[str, Ints]], columns: int) -> None:
    hours = np.ptp(seconds) / SECONDS_PER_HOUR
    if hours > MAX_YEARS * HOURS_PER_YEAR:
        farthest = int(np.abs(seconds - np.median(seconds)).argmax())
        raise times.error(farthest, f"is over {MAX_YEARS} years from another row. Correct it.")
    if hours * len(groups) * columns > MAX_VALUES:
        problem = f"spans over {MAX_VALUES:,} hourly values, which is the limit. Shorten it."
        raise InputError(times.source, problem)


def _values(column: Column, measure: Measure, amounts: Amounts, notes: Notes) -> Floats:
    quantity = amounts.quantity
    if len(measure.wrong_units) > 1:
        raise column.heading_error("names two units. Keep one.")
    if measure.wrong_units:
        problem = f"says {excerpt(measure.wrong_units[0])}, and must be in {quantity.choices}."
        raise column.heading_error(f"{problem} Convert it.")
    try:
        written = column.numbers()
        factors = np.array([np.nan])
    except InputError:
        if measure.is_share:
            quantity = replace(quantity, factors={"percent": 0.01}, choices="0 to 1, or %")
        # The heading's unit is known already, so its brackets must not be read again.
        bare = re.sub(r"\s*[(\[][^)\]]*[)\]]?", "", column.name)
        written, factors = quantity.as_written(
            replace(column, name=bare, cells=[*_spelled(column)])
        )
    if measure.factor is None and (np.isnan(factors) & ~np.isnan(written)).any():
        notes.add(f"Values with no unit are read as {quantity.unit}. Name it in the heading.")
    values = written * np.nan_to_num(factors, nan=measure.factor or 1)
    most = _MOST_SHARE if measure.is_share else amounts.most
    below = values < 0
    if (wrong := (values > most) | (below & (not amounts.clipped))).any():
        limit = (
            "1, or the heading must say (%)" if measure.is_share else f"{most:g} {quantity.unit}"
        )
        raise column.error(int(wrong.argmax()), f"must be from 0 to {limit}. Correct it.")
    if below.any():
        line = column.lines[int(below.argmax())]
        how_many = count(int(below.sum()), "negative value")
        notes.add(f"Read {how_many} of {excerpt(column.name)} as 0, from line {line} on.")
    return np.asarray(values.clip(min=0))


def _spelled(column: Column) -> Iterator[str]:
    for cell in column.cells:
        yield _SHORTENED.sub(lambda found: _EXPONENTS.get(found[1], " percent"), cell[:100], 1)


def _each_once(column: Column, rows: Ints, seconds: Ints, values: Floats, notes: Notes) -> Ints:
    """A series' rows without those that repeat a time. A repeat with another value is an error."""
    again = np.flatnonzero(np.diff(seconds[rows]) == 0) + 1
    if not len(again):
        return rows
    later, earlier = rows[again], rows[again - 1]
    same = np.isclose(values[later], values[earlier], rtol=1e-12, atol=0, equal_nan=True)
    if (wrong := ~same).any():
        first = column.lines[int(earlier[wrong.argmax()])]
        problem = f"is a second value for the place and time of line {first}. Remove one, or add"
        raise column.error(int(later[wrong.argmax()]), f"{problem} a column site or zone.")
    line = column.lines[int(later.min())]
    notes.add(f"Repeats {count(len(again), 'time')}, as on line {line}. Each counts once.")
    return np.delete(rows, again)
