"""Reads a table of requests a second, by time and site."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from common.arrays import Bools, Floats
from common.errors import InputError, count, some, suggest
from common.inputs.amount_headings import HeadingReader
from common.inputs.column_names import unused_notes
from common.inputs.layout import find_layout, unknown_headings
from common.inputs.parts import Series
from common.inputs.records import sheet_and_facts
from common.inputs.resolution import require_room
from common.inputs.series import read_series
from common.inputs.several_years import latest_year, note_if_over_a_year
from common.inputs.text import read_text
from common.minutes import MINUTES_PER_HOUR, resampled
from common.notes import Notes
from controller.inputs.demand.headings import REQUESTS
from controller.inputs.demand.trace_timing import aligned
from controller.scenario.model import Scenario
from controller.world.demand.recorded import Timing
from controller.world.demand.sampled import Rates
from controller.world.sites import site_key
from weather.year import HOURS_PER_YEAR


def read_rates(path: Path, scenario: Scenario, known: Mapping[str, str], notes: Notes) -> Rates:
    """Read `demand.file`. `known` has the names of the map's routers and cities, by `site_key`."""
    by_site = _series_by_site(path, scenario, known, notes)
    sites = list(by_site)
    hours = scenario.weather.hours
    own_hours = [series.first_hour + np.flatnonzero(~series.bare) for series in by_site.values()]
    first = min(int(own[0]) for own in own_hours)
    span = max(int(own[-1]) for own in own_hours) + 1 - first
    timing = aligned(np.arange(float(span)), first % HOURS_PER_YEAR, scenario, notes)
    # This is the hour of the file that each hour replays, by site, or NaN where it has no row.
    played = np.full((timing.period, len(sites)), np.nan)
    for column, own in zip(played.T, own_hours, strict=True):
        column[int(timing.hours[0]) + own - first] = own
    # A run from the file's start, or of over a year, plays the file's years one after another.
    if scenario.demand.align != "start" and hours <= HOURS_PER_YEAR:
        played, timing = _in_latest_year(played, timing, notes)
    per_hour = math.lcm(*(series.rows_per_hour for series in by_site.values()))
    require_room(str(path), played.size, per_hour)
    per_s = np.empty((timing.period, per_hour, len(sites)))
    for site, series in enumerate(by_site.values()):
        per_s[:, :, site] = _rates_in(series, played[:, site], per_hour)
    run = timing.of_run(np.arange(min(hours, timing.period)))
    unknown = np.isnan(per_s)[run]
    too_early = np.asarray(unknown.all(axis=1))
    # The minutes before the run's first are no part of it, so a file need not have them.
    unknown[0, : scenario.calendar.first_minute * per_hour // MINUTES_PER_HOUR] = False
    _note_missing(sites, np.isnan(played[run]) & ~too_early, "the value before holds", notes)
    _note_missing(sites, too_early, "there is none before, so demand is 0", notes)
    _note_late_starts(sites, np.where(too_early, 0, unknown.mean(axis=1)), notes)
    if timing.begun + hours > timing.period:
        notes.add(f"It begins again in hour {timing.period - timing.begun} of the run.")
    year = next(iter(by_site.values())).year
    by_row = np.nan_to_num(per_s, copy=False).reshape(-1, len(sites))
    return Rates(sites, by_row, timing.begun, year, per_hour)


def _rates_in(series: Series, played: Floats, per_hour: int) -> Floats:
    """A site's rates by hour and row, in the `played` hours of its series. NaN is before the first.

    A gap among those hours goes on from the hour before it, in which the series' last value holds.
    """
    means = resampled(series.means, series.hours * per_hour)
    end = np.flatnonzero(~np.isnan(means))[-1] + 1
    by_hour = np.append(means[:end], np.full(len(means) - end + per_hour, series.after))
    hours = np.arange(len(played))
    before = np.maximum.accumulate(np.where(np.isnan(played), 0, hours))
    within = np.minimum(played[before] + hours - before - series.first_hour, series.hours)
    rates = by_hour.reshape(-1, per_hour)[np.nan_to_num(within).astype(np.int64)]
    return np.where(np.isnan(within)[:, np.newaxis], np.nan, rates)


def _in_latest_year(played: Floats, timing: Timing, notes: Notes) -> tuple[Floats, Timing]:
    """Start the run at the last time that the file passes the run's start date.

    The earlier hours stay as the run's past, for forecasts. They also fill the latest year's gaps,
    except for the hours before the file first passes that date.
    """
    hours_left = len(timing.hours) - timing.begun
    note_if_over_a_year(hours_left, notes)
    if hours_left <= HOURS_PER_YEAR:
        return played, timing
    begun = timing.begun + (hours_left - 1) // HOURS_PER_YEAR * HOURS_PER_YEAR
    year = np.column_stack([latest_year(0, site) for site in played[timing.begun :].T])
    played = np.vstack([played[:begun], year])
    return played, timing._replace(period=len(played), begun=begun)


def _series_by_site(
    path: Path, scenario: Scenario, known: Mapping[str, str], notes: Notes
) -> dict[str, Series]:
    def is_site(name: str) -> bool:
        return site_key(name) in known

    text = read_text(path)
    sheet, facts = sheet_and_facts(text)
    reader = HeadingReader(REQUESTS, is_site, scenario.demand.columns, facts)
    example = min(known.values())
    fix = f"and either site and requests_per_s, or a column for each site, such as {example}"
    if (layout := find_layout(sheet, reader)) is None:
        raise unknown_headings(sheet, reader, f"needs the heading time, {fix}.")
    of_sites = {n: headed for n, headed in layout.amounts.items() if headed.place}
    if of_sites:  # Beside the sites' columns, a column of no site is their total.
        layout = replace(layout, amounts=of_sites)
    notes.extend(text.notes)
    found = read_series(sheet, layout, scenario.weather.utc_offset, scenario.steps_per_hour, notes)
    notes.extend(unused_notes(REQUESTS.key, reader.named, reader.used))
    sheet.note_left_out(layout.header, layout.read, notes, "Rates are headed by a site of the map.")
    by_site: dict[str, Series] = {}
    for series in found:
        name = series.place or path.name.partition(".")[0]
        if not series.place and not is_site(name):
            problem = f"does not say which site it is for. It needs the heading time, {fix}."
            problem += " Or name the file after its site, or give the site in demand.columns."
            raise InputError(sheet.source, problem, series.line)
        if not is_site(name):
            raise series.error(
                f"is not on the map. {suggest(name, known.values())} "
                "demand.columns can give a series its site."
            )
        if by_site.setdefault(known[site_key(name)], series) is not series:
            raise series.error("has a second series. Add them up, or keep one.")
        if not series.place:
            notes.add(f"Is taken for {name}, by its name.")
    return by_site


def _note_missing(sites: Sequence[str], missing: Bools, outcome: str, notes: Notes) -> None:
    """Note the gaps that `missing` marks, by hour of the run and site."""
    hours = np.flatnonzero(missing.any(axis=1))
    if len(hours):
        listed = some([sites[site] for site in np.flatnonzero(missing.any(axis=0)).tolist()])
        when = f"{count(len(hours), 'hour')} of the run, from hour {hours[0]} on"
        notes.add(f"Has no value for {listed} in {when}: {outcome}.")


def _note_late_starts(sites: Sequence[str], lacking: Floats, notes: Notes) -> None:
    """Note the sites that begin within an hour, by the share that each hour of the run lacks."""
    if lacking.any():
        listed = some([sites[site] for site in np.flatnonzero(lacking.any(axis=0)).tolist()])
        minutes = count(round(MINUTES_PER_HOUR * lacking.max()), "minute")
        notes.add(f"Begins up to {minutes} into an hour for {listed}. Until then, demand is 0.")
