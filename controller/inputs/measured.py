"""Measured output as stations: which routers take each series, and what it leaves uncovered."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path, PurePath

import numpy as np

from common.arrays import Floats
from common.errors import InputError, count, excerpt, some, suggest
from common.inputs.column_names import unused_notes
from common.inputs.text import files_in, read_text
from common.minutes import MINUTES_PER_HOUR, resampled
from common.notes import Notes
from controller.inputs.grid.shared_files import read_by_grid
from controller.inputs.plausibility import doubt_sun_at_night
from controller.inputs.scale import KEYS, ROWS, Placed, Rank, Scaling
from controller.scenario.model import Scenario
from controller.world.plants import Plants
from controller.world.sites import site_key
from weather.extent import covered_hours, known_by_hour, lacking_rows, minutes_from
from weather.output.reader import Output, find_output, output_reader, read_output
from weather.stations import Scales, Station
from weather.year import HOURS_PER_YEAR, Year, moment_of


def read_supply(scenario: Scenario, plants: Plants, notes: Notes) -> list[Station]:
    """The stations of measured output that `supply.file` gives."""
    placed: list[Placed] = []
    paths = (path for given in scenario.supply.paths for path in files_in(Path(given), "output"))
    supply = scenario.supply
    reader = output_reader(plants.knows, supply.columns, supply.as_measured)
    for path in paths:
        table = find_output(read_text(path), reader)
        elsewhere = read_by_grid(path, scenario)
        file_notes = notes.about(str(path))
        outputs = read_output(
            table, scenario.weather.utc_offset, None, scenario.steps_per_hour, file_notes, elsewhere
        )
        fix = "Add a column site, name the file after one, or give one in supply.columns."
        placed += _place(outputs, plants, (), fix, notes)
    if supply.paths:
        notes.extend(unused_notes(reader.amounts.key, supply.columns, reader.used))
    placed = _joined(placed, notes)
    stations = _stations(placed, plants, plants.ratings_w, False, supply.as_measured, notes)
    run = np.array(scenario.hours_of_year())
    if placed and not any(covered_hours(part.replayed)[run].any() for part in placed):
        start = moment_of(placed[0].output.series.first_hour)
        problem = (
            f'has none of the run\'s hours. It begins at "{start}": set weather.start to that.'
        )
        raise InputError(placed[0].output.series.source, problem)
    for part in placed:
        doubt_sun_at_night(part, plants, scenario.weather.utc_offset, notes)
        if len(bare := run[~covered_hours(part.replayed)[run]]):
            whose = f" for {part.place}" if part.place else ""
            note = (
                f"Has no value{whose} in {len(bare)} of the run's {count(len(run), 'hour')}, from "
                f"{moment_of(int(bare[0]))} on. The output is 0 in those."
            )
            notes.about(part.files[0]).add(note)
        _note_bare_minutes(part, run.tolist(), notes, scenario.calendar.first_minute)
    return stations


def _note_bare_minutes(
    part: Placed, hours_of_year: list[int], notes: Notes, first_minute: int = 0
) -> None:
    """Note the steps with no value in those of these hours that have some, from that minute on."""
    lacking = lacking_rows(known_by_hour(part.replayed)[hours_of_year])
    lacking[0, : first_minute * lacking.shape[1] // MINUTES_PER_HOUR] = False
    if lacking.any():
        whose = f" for {part.place}" if part.place else ""
        notes.about(part.files[0]).add(
            f"Covers some hours only in part{whose}. The output is 0 in "
            f"{minutes_from(lacking, hours_of_year)}."
        )


def fed_stations(
    outputs: Sequence[Output],
    plants: Plants,
    peaks_w: Floats,
    routers: Sequence[str],
    scenario: Scenario,
    notes: Notes,
) -> list[Station]:
    """The stations of fed output. `peaks_w` are the equipment's, be it rated or sized."""
    named = [plants.names.index(name) for name in dict.fromkeys(routers)]
    fix = "Name the routers that it is for, with --router or routers."
    placed = _joined(_place(outputs, plants, named, fix, notes), notes)
    for part in placed:
        doubt_sun_at_night(part, plants, scenario.weather.utc_offset, notes)
        known = known_by_hour(part.replayed)
        if (hours := int(known.any(axis=1).sum())) == HOURS_PER_YEAR:
            _note_bare_minutes(part, list(range(HOURS_PER_YEAR)), notes)
            continue
        span = f"{count(hours, 'hour')} from {moment_of(part.output.series.first_hour)} on"
        if lacking_rows(known).any():
            span = minutes_from(known)
        notes.about(part.files[0]).add(f"Covers {span}. In the others, the supply stays as it was.")
    return _stations(placed, plants, peaks_w, True, scenario.supply.as_measured, notes)


def _place(
    outputs: Sequence[Output], plants: Plants, named: Sequence[int], fix: str, notes: Notes
) -> Iterator[Placed]:
    """Find the routers of each series in one file.

    `named` are the routers that the user named for it, if any. `fix` ends the error for a series
    that names no site.
    """
    source = outputs[0].series.source
    file = PurePath(source).name
    stem = file.partition(".")[0]
    alone = len({output.series.place for output in outputs}) == 1
    unused: dict[str, None] = {}
    for output in outputs:
        place, kind = output.series.place, output.series.measure.kind
        unknown = output.by_zone and alone and not plants.knows(place)
        if named and (alone or not place):
            rank, routers = Rank.ROUTER, list(named)
        elif (unknown or not place) and (in_name := _in_name(stem, plants)):
            place = in_name
            rank, routers = _routers_of(place, False, plants)
            notes.about(file).add(f"Is taken for {place}, by its name.")
        elif not place or (unknown and not any(plants.zones)):
            rank = Rank.EVERYWHERE
            routers = np.flatnonzero(plants.ratings_w[ROWS[kind]].any(axis=0)).tolist()
            if not routers:
                problem = f"does not say which site it is for, and none has a {KEYS[kind]}. {fix}"
                raise InputError(source, problem)
            sites = some(plants.cities_of(routers))
            notes.about(file).add(f"Names no site, so it is for each with a {KEYS[kind]}: {sites}.")
        else:
            rank, routers = _routers_of(place, output.by_zone, plants)
            if not routers and not output.by_zone:
                known = [*plants.cities, *plants.names, *filter(None, plants.zones)]
                raise output.series.error(
                    f"is not on the map. {suggest(place, known)} "
                    "supply.columns can give a series its site."
                )
            routers = [router for router in routers if router in named or not named]
        if routers:
            yield Placed(output, output.replayed, (file,), place, rank, routers)
        else:
            unused[excerpt(place)] = None
    if unused:
        notes.about(file).add(
            f"No router takes {some(list(unused))}. A site's zone picks its series."
        )


def _in_name(stem: str, plants: Plants) -> str | None:
    """The place that a file is named for, as in `Denver`, `Denver-wind` or `solar_Denver`."""
    words = stem.replace("-", " ").replace("_", " ").split()
    bare = " ".join(word for word in words if word.casefold() not in ("solar", "pv", "wind"))
    return next(filter(plants.knows, (stem, bare, bare.replace(" ", "-"))), None)


def _routers_of(place: str, by_zone: bool, plants: Plants) -> tuple[Rank, list[int]]:
    """The rank of a series for this place, and the place's routers."""
    at_site, in_zone = plants.at_site(place), plants.in_zone(place)
    if in_zone and (by_zone or not at_site):
        return Rank.ZONE, in_zone
    return Rank.CITY if len(at_site) > 1 else Rank.ROUTER, at_site


def _joined(placed: Iterable[Placed], notes: Notes) -> list[Placed]:
    """Join the files of each place into one series, such as the two halves of a year."""
    joined: dict[tuple[str, int, str], Placed] = {}
    for part in sorted(placed, key=lambda part: (part.rank, part.output.series.first_hour)):
        series = part.output.series
        key = site_key(part.place), part.rank, series.measure.kind
        if before := joined.get(key):
            earlier = before.output.series
            if earlier.measure.is_share != series.measure.is_share:
                problem = f"and {before.files[0]} are for one place, in other units. Convert one."
                raise InputError(series.source, problem)
            if earlier.first_hour == series.first_hour:
                problem = (
                    f"and {before.files[0]} are for one place and time. Keep one, or give each"
                )
                raise InputError(series.source, f"{problem} a site.", series.line)
            rows = math.lcm(len(before.replayed), len(part.replayed))
            old, new = resampled(before.replayed, rows), resampled(part.replayed, rows)
            if (~np.isnan(old + new)).any():
                notes.about(part.files[0]).add(
                    f"Replaces {before.files[-1]} where both have values."
                )
            replayed = np.where(np.isnan(new), old, new)
            part = replace(before, replayed=replayed, files=(*before.files, *part.files))
        joined[key] = part
    return list(joined.values())


def _stations(
    placed: Sequence[Placed],
    plants: Plants,
    peaks_w: Floats,
    fed: bool,
    as_measured: bool,
    notes: Notes,
) -> list[Station]:
    """The series as stations. A place's sun and wind are one if their files are the same."""
    stations: dict[tuple[str, int, tuple[str, ...]], Station] = {}
    for part in placed:
        scales = Scaling(part, plants, peaks_w, fed, as_measured).scales(notes)
        if not any(scales):
            continue
        file = ", ".join(part.files)
        position = part.output.position if plants.on_globe else None
        blank = Station(
            part.place or file, position, _measured_year(None, None), fed=fed, file=file
        )
        key = site_key(part.place), part.rank, part.files
        station = stations.get(key, blank)
        year = station.year
        before = station.scales or Scales({}, {})
        stations[key] = replace(
            station,
            year=_measured_year(
                part.replayed if scales.sun else year.solar_w,
                part.replayed if scales.wind else year.wind_w,
            ),
            routers=station.routers.union(*scales),
            scales=Scales(scales.sun or before.sun, scales.wind or before.wind),
            dated=part.output.series.year,
        )
    return list(stations.values())


def _measured_year(solar_w: Floats | None, wind_w: Floats | None) -> Year:
    """A year with no weather, and with both kinds of output in the same number of rows."""
    rows = math.lcm(HOURS_PER_YEAR, *(len(w) for w in (solar_w, wind_w) if w is not None))
    solar_w, wind_w = (None if w is None else resampled(w, rows) for w in (solar_w, wind_w))
    return Year(_unknown(rows), _unknown(rows), solar_w, wind_w)


@cache
def _unknown(rows: int) -> Floats:
    """A year with no value, which all stations of measured output share to save memory."""
    return np.full(rows, np.nan)
