"""A file of output, in any format, to series of the replayed year."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from common.arrays import Floats
from common.errors import InputError, count, excerpt
from common.inputs.hourly import held
from common.inputs.layout import IsPlace, find_layout
from common.inputs.records import as_table, is_json
from common.inputs.series import Series, read_series
from common.inputs.sheet import Sheet
from common.inputs.steps import SEVERAL_YEARS, latest_by_hour
from common.inputs.text import Text
from weather.gaps import SHORT_GAP_HOURS
from weather.output.headings import BOTH, OUTPUT, output_measure
from weather.output.providers import Table, eia, ninja, pvwatts
from weather.places import Place
from weather.quantities import GHI, WIND
from weather.year import HOURS_PER_YEAR, moment_of


@dataclass(frozen=True, eq=False)
class Output:
    """One kind of output at one place, in kW or as a capacity factor."""

    series: Series
    by_zone: bool
    position: Place | None

    @cached_property
    def hourly(self) -> Floats:
        """By hour of the year, with NaN for no value. Of several years, the latest counts."""
        return latest_by_hour(self.series.first_hour, self.series.means)


def find_output(text: Text, is_place: IsPlace) -> Table | None:
    sheet = Sheet(as_table(text)[0] if is_json(text) else text)
    if table := ninja(sheet) or pvwatts(sheet) or eia(sheet):
        return table
    layout = find_layout(sheet, output_measure, is_place)
    return Table(sheet, layout) if layout else None


def output_headings(table: Table) -> list[str]:
    """Those that cannot be weather's, as a bare `wind` can."""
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
    utc_offset: float | None = None,
    read_elsewhere: Callable[[str], bool] = lambda _: False,
) -> tuple[list[Output], list[str]]:
    """On the scenario's clock, with notes. `utc_offset` overrides the file's zone."""
    layout, notes = table.layout, [*table.sheet.text.notes, *table.notes * (utc_offset is None)]
    if utc_offset is not None:
        layout = replace(layout, utc_offset=utc_offset)
    # A total beside its parts would count twice.
    split = {place for place, measure in layout.amounts.values() if measure.kind != BOTH}
    kept = {n: it for n, it in layout.amounts.items() if it[1].kind != BOTH or it[0] not in split}
    layout = replace(layout, amounts=kept)
    notes += table.sheet.left_out(layout.as_written, layout.read, expected=read_elsewhere)
    found, said = read_series(table.sheet, layout, OUTPUT, clock_offset)
    by_kind: dict[tuple[str, str], Series] = {}
    for series in found:
        first = by_kind.setdefault(key := (series.place, series.measure.kind), series)
        if first is not series and not table.summed:
            whose = f" of {excerpt(series.place)}" * bool(series.place)
            problem = f"has two columns for the {key[1] or 'output'}{whose}. Keep one."
            raise InputError(series.source, problem, layout.header.line)
        by_kind[key] = series if first is series else _sum(first, series)
    filled = [_short_gaps_held(series, said) for series in by_kind.values()]
    if any(len(series.means) > HOURS_PER_YEAR for series in filled):
        said.append(SEVERAL_YEARS)
    outputs = [Output(series, layout.by_zone, table.position) for series in filled]
    return outputs, [*notes, *dict.fromkeys(said)]


def _sum(one: Series, other: Series) -> Series:
    first = min(one.first_hour, other.first_hour)
    end = max(part.first_hour + len(part.means) for part in (one, other))
    both = np.full((2, end - first), np.nan)
    for row, part in zip(both, (one, other), strict=True):
        row[part.first_hour - first :][: len(part.means)] = part.means
    means = np.where(np.isnan(both).all(axis=0), np.nan, np.nansum(both, axis=0))
    return replace(one, first_hour=first, means=means)


def _short_gaps_held(series: Series, notes: list[str]) -> Series:
    """A longer gap stays, since noon's sun would else shine through the night."""
    means, gaps = held(series.means)
    gap_of_hour = np.cumsum(~gaps)
    short = gaps & (np.bincount(gap_of_hour, gaps)[gap_of_hour] <= SHORT_GAP_HOURS)
    if short.any():
        hours, first = count(int(short.sum()), "hour"), series.first_hour + int(short.argmax())
        whose = f" for {series.place}" * bool(series.place)
        notes.append(
            f"In {hours} with no value{whose}, from {moment_of(first)} on, the value before holds."
        )
    return replace(series, means=np.where(short, means, series.means))
