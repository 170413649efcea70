"""A file of output, in any format, to series of the replayed year."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from common.arrays import Floats
from common.errors import count
from common.inputs.amount_headings import HeadingReader, IsPlace
from common.inputs.column_names import named_among
from common.inputs.layout import find_layout, unknown_headings
from common.inputs.parts import Series
from common.inputs.records import sheet_and_facts
from common.inputs.resolution import require_room
from common.inputs.series import read_series
from common.inputs.several_years import latest_year, note_if_over_a_year
from common.inputs.sheet import Sheet
from common.inputs.text import Text
from common.named_columns import OutputColumn
from common.notes import Notes
from common.units import HOURS_PER_YEAR
from weather.output.headings import OUTPUT
from weather.output.providers import Table, eia, ninja, pvwatts
from weather.places import Place
from weather.quantities import GHI, WIND
from weather.year import moment_of


@dataclass(frozen=True, eq=False)
class Output:
    """One kind of output at one place, in kW or as a capacity factor."""

    series: Series
    by_zone: bool
    position: Place | None

    @cached_property
    def replayed(self) -> Floats:
        """The output by row of the year, with NaN for no value. The latest year counts."""
        series = self.series
        return latest_year(series.first_hour, series.means, series.rows_per_hour)


def output_reader(
    is_place: IsPlace, named: Sequence[OutputColumn], as_measured: bool
) -> HeadingReader:
    """The reader for a scenario's files of output. What stands `as_measured` keeps its spikes."""
    return HeadingReader(
        replace(OUTPUT, spike_ratio=None) if as_measured else OUTPUT, is_place, named
    )


def find_output(text: Text, reader: HeadingReader) -> Table:
    """The table of output in a file. A column that the scenario names overrides a provider's."""
    sheet, facts = sheet_and_facts(text)
    reader = replace(reader, facts=facts)
    if not _has_named_column(sheet, reader) and (table := _from_provider(sheet)):
        return replace(table, layout=replace(table.layout, reader=reader))
    if layout := find_layout(sheet, reader):
        return Table(sheet, layout)
    problem = (
        "is not output in a known format. A plain table needs the heading time, and solar_kw, "
        "wind_kw or output_kw, or a column for each site or zone."
    )
    raise unknown_headings(sheet, reader, problem)


def _has_named_column(sheet: Sheet, reader: HeadingReader) -> bool:
    return any(named_among(reader.named, row.cells, reader.amounts.key) for row in sheet.head)


def _from_provider(sheet: Sheet) -> Table | None:
    return ninja(sheet) or pvwatts(sheet) or eia(sheet)


def output_headings(table: Table) -> list[str]:
    """The headings of output that cannot be taken for weather, as a bare `wind` can."""
    header = table.layout.header
    return [
        table.layout.as_written[n]
        for n, (_, measure) in table.layout.amounts.items()
        if measure.unit
        or measure.is_named
        or not (len(measure.wrong_units) == 1 or WIND.find([header[n]]) is not None)
    ]


def is_meant_as_weather(table: Table) -> bool:
    """Whether a table has irradiance, or has a wind speed and no plain heading of output."""
    headings = table.layout.header.cells
    has_wind = table.layout.by_words and WIND.find(headings) is not None
    return has_wind or GHI.find(headings) is not None


def read_output(
    table: Table,
    clock_offset: float,
    utc_offset: float | None,
    steps_per_hour: int,
    notes: Notes,
    read_elsewhere: Callable[[str], bool] = lambda _: False,
) -> list[Output]:
    """A table's series on the scenario's clock. `utc_offset` overrides the file's zone.

    The columns that are `read_elsewhere` are not noted as left out.
    """
    layout = table.layout
    notes.extend(table.sheet.text.notes)
    if utc_offset is None:
        notes.extend(table.notes)
    else:
        layout = replace(layout, utc_offset=utc_offset)
    table.sheet.note_left_out(layout.as_written, layout.read, notes, expected=read_elsewhere)
    found = read_series(table.sheet, layout, clock_offset, steps_per_hour, notes)
    with notes.merging():
        for series in found:
            _note_short_gaps(series, notes)
    note_if_over_a_year(max(series.hours for series in found), notes)
    finest = max(series.rows_per_hour for series in found)
    require_room(table.sheet.source, len(found) * HOURS_PER_YEAR, finest)
    return [Output(series, layout.by_zone, table.position) for series in found]


def _note_short_gaps(series: Series, notes: Notes) -> None:
    """Note the hours with no row of their own, through which the value before holds."""
    held = series.bare & np.isfinite(series.means).reshape(series.hours, -1).all(axis=1)
    if held.any():
        hours = count(int(held.sum()), "hour")
        first = series.first_hour + int(held.argmax())
        whose = f" for {series.place}" if series.place else ""
        notes.add(
            f"In {hours} with no value{whose}, from {moment_of(first)} on, the value before holds."
        )
