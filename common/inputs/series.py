"""A table's amounts by time and place, as series on an even grid.

Output and demand are read in the same stages, and each gives only its words and units as `Amounts`.

1. `layout.py` finds the columns, and `amount_headings.py` says what each measures.
2. `written.py` turns cells into values, by the unit that is stated nearest to each.
3. `to_rates.py` makes rates of them. It knows a running total by `counters.py`, and a spike or a
   reversed sign by `slips.py`.
4. `means.py` puts the rates on the grid, and `parts.py` adds up a place's parts.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from common.arrays import Bools, Ints
from common.errors import InputError, count, excerpt, some
from common.inputs.amount_headings import Headed
from common.inputs.cells import distinct
from common.inputs.column_names import how_to_name
from common.inputs.layout import Layout
from common.inputs.means import Rows, means_of
from common.inputs.measures import Unit
from common.inputs.parts import Series, added_up
from common.inputs.resolution import MAX_VALUES, coarser_notes, require_room
from common.inputs.sheet import Column, Sheet
from common.inputs.times import Times, read_times
from common.inputs.to_rates import RateMaker
from common.inputs.written import Converted, Written
from common.notes import Findings, Notes, doubt
from common.units import HOURS_PER_YEAR, SECONDS_PER_HOUR

MAX_SERIES = 20_000
MAX_YEARS = 40


@dataclass(frozen=True, eq=False)
class _Table:
    """A table's columns, with each row's time, and the rows of each name in its naming column."""

    layout: Layout
    columns: Mapping[int, Column]
    times: Times
    seconds: Ints
    groups: Mapping[str, Ints]


def read_series(
    sheet: Sheet, layout: Layout, utc_offset: float, steps_per_hour: int, notes: Notes
) -> list[Series]:
    """One series for each place and kind, with its parts added up. Rows may come in any order."""
    with notes.merging():
        table = _read_table(sheet, layout, utc_offset, notes)
        parts = _read_parts(sheet, table, steps_per_hour, notes)
        _note_held_minutes(parts, notes)
        notes.extend(coarser_notes((part.step_s for part in parts), steps_per_hour))
        return added_up(parts, layout.reader.amounts, notes)


def _read_table(sheet: Sheet, layout: Layout, utc_offset: float, notes: Notes) -> _Table:
    columns = sheet.columns(layout.header, layout.read)
    naming = None if layout.naming is None else columns[layout.naming]
    names, of_row = _places(naming, len(columns[min(columns)].cells), len(layout.amounts))
    times = read_times(layout.clock, columns, of_row)
    times = replace(times, lengths_s=layout.clock.lengths_s(columns))
    if layout.utc_offset is not None:
        offsets_h = np.full(len(of_row), layout.utc_offset)
        times = replace(times, stamps=replace(times.stamps, utc_offsets_h=offsets_h))
    seconds, kept = times.on_clock(utc_offset, notes)
    groups = {names[of_row[rows[0]]]: rows for rows in _rows_by_series(of_row, seconds, kept)}
    series = len(groups) * len(layout.amounts)
    _check_size(columns[min(layout.clock.positions.values())], seconds, series)
    return _Table(layout, columns, times, seconds, groups)


def _read_parts(sheet: Sheet, table: _Table, steps_per_hour: int, notes: Notes) -> list[Series]:
    """One series for each name and column of amounts."""
    layout, amounts = table.layout, table.layout.reader.amounts
    year = table.times.stamps.main_year if layout.clock.has_years else None
    hours = np.ptp(table.seconds) / SECONDS_PER_HOUR
    hourly_values = hours * len(table.groups) * len(layout.amounts)
    findings = Findings()
    parts, empty = [], []
    for position in layout.amounts:
        for name, (place, measure), line, timed in _rates_in(table, position, findings, notes):
            if (means := means_of(timed, steps_per_hour, amounts.most_gap_hours)) is None:
                empty.append(name)
                continue
            require_room(sheet.source, hourly_values, means.rows_per_hour)
            parts.append(
                Series(
                    **vars(means),
                    source=sheet.source,
                    line=line,
                    name=name,
                    place=place,
                    measure=measure,
                    year=year,
                    step_s=timed.usual_step_s,
                )
            )
    if not parts:
        problem = "has no value that can be replayed. Add some rows."
        if table.groups and not empty:
            fix = how_to_name(amounts.key, list(table.groups), amounts.example_unit)
            problem = f"has no series that is named as {amounts.noun}. {fix}"
        raise InputError(sheet.source, problem, layout.header.line)
    if layout.by_words:
        headings = [excerpt(layout.header[position]) for position in layout.amounts]
        notes.add(f"Took {some(headings)} for the {amounts.noun}. {amounts.key} can name others.")
    notes.extend(findings)
    if empty:
        notes.add(f"Has no value for {some(empty)}.")
    return parts


def _rates_in(
    table: _Table, position: int, findings: Findings, notes: Notes
) -> Iterator[tuple[str, Headed, int, Rows]]:
    """Each series in a column: its name in a note, its place and measure, line and rates."""
    layout, amounts = table.layout, table.layout.reader.amounts
    headed = layout.series_in(position, list(table.groups))
    column = _column_of(table, position, headed, findings)
    written = Written.read(column, None if layout.unit is None else table.columns[layout.unit])
    written.check_decimal_mark(amounts, findings)
    maker = RateMaker(column, table.times, table.seconds, amounts, findings)
    heading = layout.as_written[position]
    for group, rows in table.groups.items():
        if group not in headed:
            continue
        place, measure = headed[group]
        name = excerpt(heading if group in (place, "") else group)
        if group and group == place:
            name += f" of {place}"
        line = layout.header.line if layout.naming is None else column.lines[int(rows.min())]
        converted = written.converted(rows, measure, amounts)
        for sentence in _remarks(layout, position, headed[group], written, converted):
            findings.add(sentence, name)
        rows, converted = _each_once(column, rows, table.seconds, converted, notes)
        if len(rows) == 1 and table.times.lengths_s is None:
            notes.add("A lone row stands for one hour.")
        timed = maker.rates(name, rows, converted, measure)
        # The values are converted, so the unit now tells only what form the file stated, if any.
        unit = Unit(1, converted.form) if converted.form else None
        yield name, Headed(place, replace(measure, unit=unit)), line, timed
    maker.note_column(notes)


def _remarks(
    layout: Layout, position: int, own: Headed, written: Written, converted: Converted
) -> Iterator[str]:
    """What the user must know of how a series was chosen, and of what overrode its heading."""
    measure, amounts = own.measure, layout.reader.amounts
    if measure.is_vague and not measure.is_named:
        yield doubt(
            f"Took {{}} for the {amounts.noun}, though only its label speaks for that. Name the "
            f"right columns in {amounts.key}."
        )
    if layout.amounts[position].place not in ("", own.place):
        yield f"The rows of {{}} name their own place, so the site in {amounts.key} is not used."
    if measure.unit and converted.form not in (None, measure.unit.form):
        yield "The rows of {} state another kind of unit than its name. Theirs counts."
    elif measure.unit_is_named and written.has_units_in_cells:
        yield "The cells of {} have units of their own, and those count."


def _column_of(
    table: _Table, position: int, headed: Mapping[str, Headed], findings: Findings
) -> Column:
    """A column of amounts, with empty cells for the series that are left out."""
    column = table.columns[position]
    named = next((own.measure.decimal for own in headed.values() if own.measure.decimal), None)
    # A file that was saved again with semicolons no longer has its provider's decimal mark.
    of_provider = None if column.delimiter == ";" else table.layout.decimal
    fix = f'Set decimal = "." or "," in {table.layout.reader.amounts.key}.'
    column = replace(column, decimal=named or column.decimal or of_provider, decimal_fix=fix)
    if not (others := [name for name in table.groups if name not in headed]):
        return column
    for name in others:
        findings.add("Left out the series {}.", excerpt(name))
    is_read = np.zeros(len(column.cells), dtype=bool)
    for name in headed:
        is_read[table.groups[name]] = True
    both = zip(column.cells, is_read.tolist(), strict=True)
    return replace(column, cells=[cell if wanted else "" for cell, wanted in both])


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


def _rows_by_series(series: Ints, seconds: Ints, kept: Bools) -> list[Ints]:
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


def _check_size(times: Column, seconds: Ints, series: int) -> None:
    hours = np.ptp(seconds) / SECONDS_PER_HOUR
    if hours > MAX_YEARS * HOURS_PER_YEAR:
        farthest = int(np.abs(seconds - np.median(seconds)).argmax())
        raise times.error(farthest, f"is over {MAX_YEARS} years from another row. Correct it.")
    if hours * series > MAX_VALUES:
        problem = f"spans over {MAX_VALUES:,} hourly values, which is the limit. Shorten it."
        raise InputError(times.source, problem)


def _each_once(
    column: Column, rows: Ints, seconds: Ints, converted: Converted, notes: Notes
) -> tuple[Ints, Converted]:
    """A series without the rows that repeat a time. A repeat with another value is an error."""
    again = np.flatnonzero(np.diff(seconds[rows]) == 0) + 1
    if not len(again):
        return rows, converted
    values = converted.values
    later, earlier = rows[again], rows[again - 1]
    same = np.isclose(values[again], values[again - 1], rtol=1e-12, atol=0, equal_nan=True)
    if (wrong := ~same).any():
        first = column.lines[int(earlier[wrong.argmax()])]
        problem = f"is a second value for the place and time of line {first}. Remove one, or add"
        raise column.error(int(later[wrong.argmax()]), f"{problem} a column site or zone.")
    line = column.lines[int(later.min())]
    notes.add(f"Repeats {count(len(again), 'time')}, as on line {line}. Each counts once.")
    return np.delete(rows, again), replace(converted, values=np.delete(values, again))
