"""A table of carbon intensity or of prices to its series, by place and time."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.errors import InputError, excerpt
from common.inputs.cells import distinct
from common.inputs.clock import ANY_HOUR, UNSTATED_YEAR, Clock, heading_zone
from common.inputs.headings import SITE, UNIT
from common.inputs.records import sheet_and_facts
from common.inputs.resolution import coarser_notes
from common.inputs.sheet import Column
from common.inputs.steps import YEAR_S, has_own_step, spans_by_row, usual_step
from common.inputs.text import Text
from common.inputs.times import hours_from_zero, read_times
from common.notes import Notes
from common.units import SECONDS_PER_HOUR
from controller.inputs.grid.columns import ColumnFinder
from controller.inputs.grid.kind import Cells, Kind
from controller.inputs.grid.money import Currency
from controller.inputs.grid.shared_files import names_left_out, read_by_other
from controller.scenario.model import Scenario
from weather.year import HOURS_PER_YEAR


@dataclass(frozen=True, eq=False)
class Series:
    """The values of one site or zone, or of everywhere if `place` is empty.

    `rows` are its rows in the column `amounts`. They repeat after `period` hours. `starts` and
    `ends` are seconds on the scenario's clock. `named` are the scenario's names for its file's
    columns.
    """

    file: str
    place: str
    is_zone: bool
    amounts: Column
    rows: Ints
    per_kwh: Floats
    currency: Currency
    period: int
    starts: Ints
    ends: Ints
    named: tuple[str, ...]

    @property
    def year(self) -> int | None:
        """The year of the series' middle row, or None if it has no dates."""
        year = 1970 + int(np.median(self.starts) // YEAR_S)
        return year if self.period == HOURS_PER_YEAR and year != UNSTATED_YEAR else None

    def error(self, problem: str) -> InputError:
        problem = f"{'zone' if self.is_zone else 'site'} {excerpt(self.place)} {problem}"
        return InputError(self.amounts.source, problem, self.amounts.lines[self.rows[0]])


def parse_series(
    text: Text, kind: Kind, scenario: Scenario, places: Collection[str], notes: Notes
) -> list[Series]:
    """A file's series. `places` are the keys of sites and zones, which may head a column each."""
    sheet, facts = sheet_and_facts(text)
    notes.extend(text.notes)
    elsewhere = read_by_other(kind, Path(text.source), scenario)
    finder = ColumnFinder(kind, scenario, facts, places, elsewhere)
    header, amounts, provider, named = finder.find(sheet, notes)
    clock = Clock.find(sheet, header)
    site, hour, unit = header.find(SITE), header.find(ANY_HOUR), header.find(UNIT)
    if named and all(column.unit for column in named):
        unit = None
    naming = header.find(kind.zone_headings) if site is None else site
    currency = header.find(kind.currency_headings)
    timing = clock.positions.values() if clock else [hour]
    columns = sheet.columns(header, [*amounts, *timing, naming, unit, currency])
    is_first_reader = names_left_out(kind, Path(text.source), scenario)
    if is_first_reader:
        read = {*columns, *(() if named else kind.candidates(header))}
        sheet.note_left_out(
            header, read, notes, expected=lambda cell: provider.has(cell) or elsewhere(cell)
        )
    rows = len(columns[min(columns)].cells)
    utc_offset = scenario.weather.utc_offset
    names, of_row = (
        ([""], np.zeros(rows, np.int64)) if naming is None else distinct(columns[naming].cells)
    )
    ending = False
    kept = np.ones(rows, dtype=bool)
    if clock:
        period = HOURS_PER_YEAR
        times = read_times(replace(clock, ending=clock.ending or provider.ending), columns, of_row)
        ending = times.ending
        seconds, kept = times.on_clock(utc_offset, notes)
    elif hour is not None:
        period = 24
        seconds = _seconds_of_day(columns[hour], utc_offset, notes)
    else:
        period = 1
        seconds = np.zeros(rows, np.int64)
    groups = [(group, *spans_by_row(seconds[group], ending)) for group in _grouped(of_row, kept)]
    units, currencies = (None if n is None else columns[n] for n in (unit, currency))
    series = []
    for position, headed in amounts.items():
        cells = Cells(columns[position], units, currencies, bool(clock), provider)
        column, values, paid_in = kind.read(cells, notes)
        for group, starts, ends in groups:
            known = ~np.isnan(values[group])
            spans = starts[known], ends[known]
            if has_own_step(seconds[group], known):
                spans = spans_by_row(seconds[group[known]], ending)
            if known.any():
                series.append(
                    Series(
                        file=text.source,
                        place=headed if naming is None else names[of_row[group[0]]],
                        is_zone=site is None,
                        amounts=column,
                        rows=group[known],
                        per_kwh=values[group[known]],
                        currency=paid_in,
                        period=period,
                        starts=spans[0],
                        ends=spans[1],
                        named=tuple(column.name for column in named),
                    )
                )
    if not series:
        raise InputError(sheet.source, f"has no {kind.noun} that can be replayed. Add some rows.")
    steps_s = (usual_step(part.ends - part.starts) for part in series if period > 1)
    for note in coarser_notes(steps_s, scenario.steps_per_hour):
        # Another reader of the same file may have said so already.
        if is_first_reader or note not in notes.texts:
            notes.add(note)
    return series


def _seconds_of_day(column: Column, utc_offset: float, notes: Notes) -> Ints:
    hours = hours_from_zero(column, column.numbers_within(0, 24, whole=True), notes)
    if (wrong := (hours < 0) | (hours > 23)).any():
        raise column.error(int(wrong.argmax()), "must be from 0 to 23, or all from 1 to 24.")
    if zone := heading_zone(column):
        if (offset := zone.utcoffset(None)) is None:
            raise column.heading_error("names a zone with summer time. Give its offset instead.")
        hours = (hours + utc_offset - offset.total_seconds() / SECONDS_PER_HOUR) % 24
    return np.rint(hours * SECONDS_PER_HOUR).astype(np.int64)


def _grouped(of_row: Ints, kept: Bools) -> list[Ints]:
    """The kept rows of each place, in the file's order."""
    rows = np.flatnonzero(kept)
    rows = rows[np.argsort(of_row[rows], kind="stable")]
    return np.split(rows, np.flatnonzero(np.diff(of_row[rows])) + 1) if len(rows) else []
