"""A file of output, in any format, to series of the replayed year."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from common.arrays import Floats
from common.errors import InputError, count, excerpt
from common.inputs.layout import IsPlace, find_layout
from common.inputs.means import Rows, means_of
from common.inputs.records import as_table, is_json
from common.inputs.resolution import require_room
from common.inputs.series import Series, read_series
from common.inputs.several_years import latest_year, note_if_over_a_year
from common.inputs.sheet import Sheet
from common.inputs.text import Text
from common.minutes import resampled
from common.notes import Notes
from common.units import HOURS_PER_YEAR, SECONDS_PER_HOUR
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
    def replayed(self) -> Floats:
        """The output by row of the year, with NaN for no value. The latest year counts."""
        series = self.series
        return latest_year(series.first_hour, series.means, series.rows_per_hour)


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
    for series in read_series(table.sheet, layout, OUTPUT, clock_offset, steps_per_hour, notes):
        key = series.place, series.measure.kind
        if key not in by_kind:
            by_kind[key] = series
        elif table.summed:
            by_kind[key] = _sum(by_kind[key], series)
        else:
            whose = f" of {excerpt(series.place)}" if series.place else ""
            problem = f"has two columns for the {series.measure.kind or 'output'}{whose}. Keep one."
            raise InputError(series.source, problem, layout.header.line)
    found = list(by_kind.values())
    with notes.merging():
        for series in found:
            _note_short_gaps(series, notes)
    note_if_over_a_year(max(series.hours for series in found), notes)
    finest = max(series.rows_per_hour for series in found)
    require_room(table.sheet.source, len(found) * HOURS_PER_YEAR, finest)
    return [Output(series, layout.by_zone, table.position) for series in found]


def _sum(one: Series, other: Series) -> Series:
    """Two parts of one output together. The sum has a gap only where both parts have one."""
    per_hour = math.lcm(one.rows_per_hour, other.rows_per_hour)
    first = min(one.first_hour, other.first_hour)
    end = max(part.first_hour + part.hours for part in (one, other))
    both = np.full((2, end - first, per_hour), np.nan)
    for by_hour, part in zip(both, (one, other), strict=True):
        means = resampled(part.means, part.hours * per_hour).reshape(part.hours, per_hour)
        by_hour[part.first_hour - first :][: part.hours][~part.bare] = means[~part.bare]
    sums = np.where(np.isnan(both).all(axis=0), np.nan, np.nansum(both, axis=0)).ravel()
    row_s = SECONDS_PER_HOUR // per_hour
    starts = first * SECONDS_PER_HOUR + np.arange(len(sums)) * row_s
    total = means_of(Rows(starts, starts + row_s, sums, row_s), per_hour, OUTPUT.most_gap_hours)
    return replace(one, **vars(total or one))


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
