"""A table of carbon intensity to its series, by place and time."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.errors import InputError, count, excerpt, some
from common.inputs.cells import distinct
from common.inputs.clock import ANY_HOUR, UNSTATED_YEAR, Clock, heading_zone
from common.inputs.headings import SITE, UNIT
from common.inputs.quantities import Quantity, with_units
from common.inputs.records import as_table, is_json
from common.inputs.sheet import Column, Row, Sheet
from common.inputs.steps import YEAR_S, spans_by_row
from common.inputs.text import Text
from common.inputs.times import hours_from_zero, read_times
from common.notes import Notes
from common.units import SECONDS_PER_HOUR
from controller.inputs.carbon.providers import Provider, provider_of
from controller.scenario.model import Scenario
from controller.world.sites import site_key
from weather.year import HOURS_PER_YEAR

_MOST_G_PER_KWH = 5000
_GRAMS = {"g": 1, "kg": 1e3, "t": 1e6, "tonne": 1e6, "lb": 453.59237, "lbs": 453.59237}
# An encoding that has no subscript two leaves "co".
_GASES = ("", "co2", "co2e", "co2eq", "co", "coe", "coeq")
_FACTORS = {
    mass + gas + per + energy: _GRAMS[mass] / kwh
    for mass, gas, per, (energy, kwh) in product(
        _GRAMS, _GASES, ("", "per"), (("kwh", 1), ("mwh", 1e3))
    )
}
_NAMES = (
    *("", "intensity", "carbonintensity", "co2intensity", "moer", "co2moer"),
    *("actual", "actualcarbonintensity", "forecast", "forecastcarbonintensity"),
)
_INTENSITY = Quantity(_NAMES, "g/kWh", _FACTORS, "g, kg, t or lb per kWh or MWh")
_SCOPES = {"direct": r"[(\[_]direct[)\]]?", "life-cycle": r"[(\[_](lca|life.?cycle)[)\]]?"}
_ZONE = ("zoneid", "zone", "zonekey", "ba", "region", "zonename")


@dataclass(frozen=True, eq=False)
class Series:
    """The carbon intensity of one site or zone, or of everywhere if `place` is empty.

    `rows` are its rows in the column `amounts`. They repeat after `period` hours. `starts` and
    `ends` are seconds on the scenario's clock.
    """

    file: str
    place: str
    is_zone: bool
    amounts: Column
    rows: Ints
    g_per_kwh: Floats
    period: int
    starts: Ints
    ends: Ints

    @property
    def year(self) -> int | None:
        """The year of the series' middle row, or None if it has no dates."""
        year = 1970 + int(np.median(self.starts) // YEAR_S)
        return year if self.period == HOURS_PER_YEAR and year != UNSTATED_YEAR else None

    def error(self, problem: str) -> InputError:
        problem = f"{'zone' if self.is_zone else 'site'} {excerpt(self.place)} {problem}"
        return InputError(self.amounts.source, problem, self.amounts.lines[self.rows[0]])


def is_intensity(heading: str) -> bool:
    return _INTENSITY.find([_without_scope(heading)]) is not None


def _without_scope(heading: str) -> str:
    return re.sub("|".join(_SCOPES.values()), "", heading, flags=re.I)


def parse_series(
    text: Text, scenario: Scenario, places: Collection[str], notes: Notes
) -> list[Series]:
    """A file's series. `places` are the keys of sites and zones, which may head a column each."""
    table, facts = as_table(text) if is_json(text) else (text, {})
    sheet = Sheet(table)
    notes.extend(text.notes)
    header, amounts, provider = _find(sheet, facts, scenario.carbon.scope, places, notes)
    clock = Clock.find(sheet, header)
    site, hour, unit = header.find(SITE), header.find(ANY_HOUR), header.find(UNIT)
    naming = header.find(_ZONE) if site is None else site
    timing = clock.positions.values() if clock else [hour]
    columns = sheet.columns(header, [*amounts, *timing, naming, unit])
    # If the file also gives supply, the reader of output names the columns left out.
    if text.source not in scenario.supply.paths:
        read = {*columns, *_INTENSITY.find_all(header.cells)}
        sheet.note_left_out(header, read, notes, expected=provider.has)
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
    series = []
    for position, headed in amounts.items():
        column = with_units(columns[position], None if unit is None else columns[unit])
        values = _intensities(column, bool(clock), provider, notes)
        for group, starts, ends in groups:
            known = ~np.isnan(values[group])
            if known.any():
                series.append(
                    Series(
                        file=text.source,
                        place=headed if naming is None else names[of_row[group[0]]],
                        is_zone=site is None,
                        amounts=column,
                        rows=group[known],
                        g_per_kwh=values[group[known]],
                        period=period,
                        starts=starts[known],
                        ends=ends[known],
                    )
                )
    if not series:
        raise InputError(sheet.source, "has no intensity that can be replayed. Add some rows.")
    return series


def _find(
    sheet: Sheet, facts: Mapping[str, str], scope: str, places: Collection[str], notes: Notes
) -> tuple[Row, dict[int, str], Provider]:
    """The headings, the columns of intensities with the zone of each, and the file's provider."""
    for row in sheet.head:
        provider = provider_of(row, facts)
        header = provider.header
        bare = list(map(_without_scope, header.cells))
        found = list(_INTENSITY.find_all(bare))
        is_title = not any(row.cells[1:]) and any(first[1] for first in sheet.below(row)[:1])
        if found and not is_title:
            chosen = next(
                (n for n in found if re.search(_SCOPES[scope], header[n], re.I)), found[0]
            )
            notes.extend(provider.notes)
            if others := [excerpt(row[n]) for n in found if n != chosen]:
                notes.add(f"Read {excerpt(row[chosen])}, and not {some(others)}.")
            if bare[chosen] != header[chosen] and not re.search(_SCOPES[scope], row[chosen], re.I):
                notes.add(f"Has no {scope} intensity, so {excerpt(row[chosen])} stands in.")
            return Row(row.line, tuple(bare)), {chosen: facts.get("meta.region", "")}, provider
        zones = {n: cell.partition("(")[0].strip() for n, cell in enumerate(header.cells)}
        by_column = {n: zone for n, zone in zones.items() if site_key(zone) in places}
        if by_column and (Clock.find(sheet, header) or header.find(ANY_HOUR) is not None):
            notes.extend(provider.notes)
            return header, by_column, provider
    raise InputError(
        sheet.source,
        "needs the heading g_per_kwh, and any of site, zone, hour and time. "
        "If it has a column for each zone, name those in carbon.zones.",
    )


def _intensities(column: Column, may_have_gaps: bool, provider: Provider, notes: Notes) -> Floats:
    values = _INTENSITY.read(column, notes)
    empty, below = np.isnan(values), values < 0
    wrong = (values > _MOST_G_PER_KWH) | (below & (not provider.dips_below_zero))
    if not may_have_gaps:
        wrong |= empty
    if wrong.any():
        raise column.error(int(wrong.argmax()), f"must be from 0 to {_MOST_G_PER_KWH} g/kWh.")

    def counted(flags: Bools, noun: str) -> str:
        return f"{count(int(flags.sum()), noun)}, from line {column.lines[int(flags.argmax())]} on"

    if empty.any():
        notes.add(f"In {counted(empty, 'empty cell')}, the value before holds.")
    if below.any():
        notes.add(f"In {excerpt(column.name)}, {counted(below, 'negative value')}, count as 0.")
    if may_have_gaps and (values > 0).any() and (zero := values == 0).any():
        notes.add(
            f"{excerpt(column.name)} is 0 in {counted(zero, 'row')}, which counts as clean power. "
            "If those are an outage of the data, empty the cells."
        )
    return values.clip(min=0)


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
