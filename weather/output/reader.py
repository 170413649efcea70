"""A file of output, in any format, to series of the replayed year."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from common.arrays import Floats
from common.errors import InputError, count, excerpt
from common.inputs.hourly import fill_forward
from common.inputs.layout import IsPlace, find_layout
from common.inputs.records import as_table, is_json
from common.inputs.series import Series, read_series
from common.inputs.several_years import latest_by_hour, note_if_over_a_year
from common.inputs.sheet import Sheet
from common.inputs.text import Text
from common.notes import Notes
from weather.gaps import SHORT_GAP_HOURS
from weather.output.headings import BOTH, OUTPUT, output_measure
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
    def hourly(self) -> Floats:
        """The output by hour of the year, with NaN for no value. The latest year counts."""
        return latest_by_hour(self.series.first_hour, self.series.means)


def find_output(text: Text, is_place: IsPlace) -> Table | None:
    sheet = Sheet(as_table(text)[0] if is_json(text) else text)
    if table := ninja(sheet) or pvwatts(sheet) or eia(sheet):
        return table
    layout = find_layout(sheet, output_measure, is_place)
    return Table(sheet, layout) if layout else None


def output_headings(table: Table) -> list[str]:
    """The headings of output that cannot be taken for weather, as a bare `wind` can."""
    header = table.layout.header
    return [
        table.layout.as_written[n]
        for n, (_, measure) in table.layout.amounts.items()
        if measure.factor
        or not (len(measure.wrong_units) == 1 or WIND.find([header[n]]) is not None)
    ]


def has_irradiance(table: Table) -> bool:
    return GHI.find(table.layout.header.cells) is not None


def read_output(
    table: Table,
    clock_offset: float,
    utc_offset: float | None,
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
    # A total beside its parts would count twice.
    split = {place for place, measure in layout.amounts.values() if measure.kind != BOTH}
    kept = {
        position: (place, measure)
        for position, (place, measure) in layout.amounts.items()
        if measure.kind != BOTH or place not in split
    }
    layout = replace(layout, amounts=kept)
    table.sheet.note_left_out(layout.as_written, layout.read, notes, expected=read_elsewhere)
    by_kind: dict[tuple[str, str], Series] = {}
    for series in read_series(table.sheet, layout, OUTPUT, clock_offset, notes):
        key = series.place, series.measure.kind
        if key not in by_kind:
            by_kind[key] = series
        elif table.summed:
            by_kind[key] = _sum(by_kind[key], series)
        else:
            whose = f" of {excerpt(series.place)}" if series.place else ""
            problem = f"has two columns for the {series.measure.kind or 'output'}{whose}. Keep one."
            raise InputError(series.source, problem, layout.header.line)
    with notes.merging():
        filled = [_with_short_gaps_filled(series, notes) for series in by_kind.values()]
    note_if_over_a_year(max(len(series.means) for series in filled), notes)
    return [Output(series, layout.by_zone, table.position) for series in filled]


def _sum(one: Series, other: Series) -> Series:
    first = min(one.first_hour, other.first_hour)
    end = max(part.first_hour + len(part.means) for part in (one, other))
    both = np.full((2, end - first), np.nan)
    for row, part in zip(both, (one, other), strict=True):
        row[part.first_hour - first :][: len(part.means)] = part.means
    means = np.where(np.isnan(both).all(axis=0), np.nan, np.nansum(both, axis=0))
    return replace(one, first_hour=first, means=means)


def _with_short_gaps_filled(series: Series, notes: Notes) -> Series:
    """Fill each short gap with the value before it.

    A longer gap stays, or else noon's sun would shine through the night.
    """
    means, gaps = fill_forward(series.means)
    gap_of_hour = np.cumsum(~gaps)
    short = gaps & (np.bincount(gap_of_hour, gaps)[gap_of_hour] <= SHORT_GAP_HOURS)
    if short.any():
        hours = count(int(short.sum()), "hour")
        first = series.first_hour + int(short.argmax())
        whose = f" for {series.place}" if series.place else ""
        notes.add(
            f"In {hours} with no value{whose}, from {moment_of(first)} on, the value before holds."
        )
    return replace(series, means=np.where(short, means, series.means))
