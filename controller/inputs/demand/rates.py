"""Reads a table of requests a second, by time and site."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from common.arrays import Bools, Floats
from common.errors import InputError, count, some, suggest
from common.inputs.headings import label
from common.inputs.hourly import fill_forward
from common.inputs.layout import Measure, find_layout, labelled_place, stated_units
from common.inputs.quantities import REQUEST_RATE
from common.inputs.records import as_table, is_json
from common.inputs.series import Amounts, Series, read_series
from common.inputs.several_years import latest_by_hour, note_if_over_a_year
from common.inputs.sheet import Sheet
from common.inputs.text import read_text
from common.notes import Notes
from controller.inputs.demand.trace_timing import aligned
from controller.scenario.model import Scenario
from controller.world.demand.recorded import Timing
from controller.world.demand.sampled import Rates
from controller.world.sites import site_key
from weather.year import HOURS_PER_YEAR

# Grafana's spellings of units are accepted too.
_UNITS = {**REQUEST_RATE.factors, "ops": 1.0, "opss": 1.0, "reqm": 1 / 60, "rpm": 1 / 60}
_REQUESTS = Amounts(replace(REQUEST_RATE, factors=_UNITS), 1e9)
_NAME = re.compile(r"(?:requests?|demand|load|rate|value|traffic)*")


def read_rates(path: Path, scenario: Scenario, known: Mapping[str, str], notes: Notes) -> Rates:
    """Read `demand.file`. `known` has the names of the map's routers and cities, by `site_key`."""
    by_site = _series_by_site(path, scenario, known, notes)
    sites = list(by_site)
    hours = scenario.weather.hours
    first = min(series.first_hour for series in by_site.values())
    span = max(series.first_hour + len(series.means) for series in by_site.values()) - first
    timing = aligned(np.arange(float(span)), first % HOURS_PER_YEAR, scenario, notes)
    per_s = np.full((timing.period, len(sites)), np.nan)
    for column, series in zip(per_s.T, by_site.values(), strict=True):
        start = int(timing.hours[0]) + series.first_hour - first
        column[start : start + len(series.means)] = series.means
    # A run from the file's start, or of over a year, plays the file's years one after another.
    if scenario.demand.align != "start" and hours <= HOURS_PER_YEAR:
        per_s, timing = _in_latest_year(per_s, timing, notes)
    per_s, gaps = (
        np.column_stack(parts) for parts in zip(*map(fill_forward, per_s.T), strict=True)
    )
    run = timing.of_run(np.arange(min(hours, timing.period)))
    _note_missing(sites, gaps[run], "the value before holds", notes)
    _note_missing(sites, np.isnan(per_s[run]), "there is none before, so demand is 0", notes)
    if timing.begun + hours > timing.period:
        notes.add(f"It begins again in hour {timing.period - timing.begun} of the run.")
    year = next(iter(by_site.values())).year
    return Rates(sites, np.nan_to_num(per_s), timing.begun, year)


def _in_latest_year(per_s: Floats, timing: Timing, notes: Notes) -> tuple[Floats, Timing]:
    """Start the run at the last time that the file passes the run's start date.

    The earlier hours stay as the run's past, for forecasts. They also fill the latest year's gaps,
    except for the hours before the file first passes that date.
    """
    hours_left = len(timing.hours) - timing.begun
    note_if_over_a_year(hours_left, notes)
    if hours_left <= HOURS_PER_YEAR:
        return per_s, timing
    begun = timing.begun + (hours_left - 1) // HOURS_PER_YEAR * HOURS_PER_YEAR
    year = np.column_stack([latest_by_hour(0, site) for site in per_s[timing.begun :].T])
    per_s = np.vstack([per_s[:begun], year])
    return per_s, timing._replace(period=len(per_s), begun=begun)


def _series_by_site(
    path: Path, scenario: Scenario, known: Mapping[str, str], notes: Notes
) -> dict[str, Series]:
    def is_site(name: str) -> bool:
        return site_key(name) in known

    text = read_text(path)
    sheet = Sheet(as_table(text)[0] if is_json(text) else text)
    example = min(known.values())
    fix = f"and either site and requests_per_s, or a column for each site, such as {example}"
    if (layout := find_layout(sheet, _measure, is_site)) is None:
        raise InputError(sheet.source, f"needs the heading time, {fix}.", sheet.head[0].line)
    of_sites = {n: (place, measure) for n, (place, measure) in layout.amounts.items() if place}
    if of_sites:  # Beside the sites' columns, a column of no site is their total.
        layout = replace(layout, amounts=of_sites)
    notes.extend(text.notes)
    found = read_series(sheet, layout, _REQUESTS, scenario.weather.utc_offset, notes)
    sheet.note_left_out(layout.header, layout.read, notes, "Rates are headed by a site of the map.")
    by_site: dict[str, Series] = {}
    for series in found:
        name = labelled_place(series.place, is_site) or series.place or path.name.partition(".")[0]
        if not series.place and not is_site(name):
            problem = f"does not say which site it is for. It needs the heading time, {fix}."
            raise InputError(sheet.source, problem, series.line)
        if not is_site(name):
            raise series.error(f"is not on the map. {suggest(name, known.values())}")
        if by_site.setdefault(known[site_key(name)], series) is not series:
            raise series.error("has a second series. Add them up, or keep one.")
        if not series.place:
            notes.add(f"Is taken for {name}, by its name.")
    return by_site


def _measure(heading: str) -> Measure | None:
    name = label(heading)
    words = _NAME.match(name)
    rest = name if name in _UNITS or not words else name[words.end() :]
    if rest and rest not in _UNITS:
        return None
    unit, wrong = stated_units(heading, rest, _UNITS)
    return Measure(factor=_UNITS.get(unit), wrong_units=wrong)


def _note_missing(sites: Sequence[str], missing: Bools, outcome: str, notes: Notes) -> None:
    """Note the gaps that `missing` marks, by hour of the run and site."""
    hours = np.flatnonzero(missing.any(axis=1))
    if len(hours):
        listed = some([sites[site] for site in np.flatnonzero(missing.any(axis=0)).tolist()])
        when = f"{count(len(hours), 'hour')} of the run, from hour {hours[0]} on"
        notes.add(f"Has no value for {listed} in {when}: {outcome}.")
