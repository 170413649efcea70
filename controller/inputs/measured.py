"""Measured output as stations: which routers take each series, and at what scale."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path, PurePath

import numpy as np

from common.arrays import Floats
from common.errors import InputError, count, excerpt, some, suggest
from common.inputs.text import files_in, read_text
from common.minutes import MINUTES_PER_HOUR, resampled
from common.notes import Notes
from controller.inputs.grid.shared_files import read_by_grid
from controller.scenario.model import Scenario
from controller.world.plants import Plants
from controller.world.sites import site_key
from weather.extent import covered_hours, known_by_hour, lacking_rows, minutes_from
from weather.output.headings import BOTH, SUN, WIND
from weather.output.reader import Output, find_output, read_output
from weather.stations import Scales, Station
from weather.year import HOURS_PER_YEAR, Year, moment_of

_ROWS = {SUN: [0], WIND: [1], BOTH: [0, 1]}
_KEYS = {SUN: "solar_kw", WIND: "wind_kw", BOTH: "solar_kw or wind_kw"}
# A series has one of these ranks. Where several are for one router, the highest rank wins.
_EVERYWHERE, _ZONE, _CITY, _ROUTER = range(4)


@dataclass(frozen=True, eq=False)
class _Placed:
    """A series of output with the routers that it is for, and its `rank` among their series."""

    output: Output
    replayed: Floats
    files: tuple[str, ...]
    place: str
    rank: int
    routers: Sequence[int]


def read_supply(scenario: Scenario, plants: Plants, notes: Notes) -> list[Station]:
    """The stations of measured output that `supply.file` gives."""
    placed: list[_Placed] = []
    paths = (path for given in scenario.supply.paths for path in files_in(Path(given), "output"))
    for path in paths:
        if (table := find_output(read_text(path), plants.knows)) is None:
            raise InputError(
                str(path),
                "is not output in a known format. A plain table needs the heading time, and "
                "solar_kw, wind_kw or output_kw, or a column for each site or zone.",
            )
        elsewhere = read_by_grid(path, scenario)
        file_notes = notes.about(str(path))
        outputs = read_output(
            table, scenario.weather.utc_offset, None, scenario.steps_per_hour, file_notes, elsewhere
        )
        placed += _place(
            outputs, plants, (), "Add a column site, or name the file after one.", notes
        )
    placed = _joined(placed, notes)
    as_measured = scenario.supply.as_measured
    stations = _stations(placed, plants, plants.ratings_w, False, as_measured, notes)
    run = np.array(scenario.hours_of_year())
    if placed and not any(covered_hours(part.replayed)[run].any() for part in placed):
        start = moment_of(placed[0].output.series.first_hour)
        problem = (
            f'has none of the run\'s hours. It begins at "{start}": set weather.start to that.'
        )
        raise InputError(placed[0].output.series.source, problem)
    for part in placed:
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
    part: _Placed, hours_of_year: list[int], notes: Notes, first_minute: int = 0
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
    notes: Notes,
    as_measured: bool = False,
) -> list[Station]:
    """The stations of fed output. `peaks_w` are the equipment's, be it rated or sized."""
    named = [plants.names.index(name) for name in dict.fromkeys(routers)]
    fix = "Name the routers that it is for, with --router or routers."
    placed = _joined(_place(outputs, plants, named, fix, notes), notes)
    for part in placed:
        known = known_by_hour(part.replayed)
        if (hours := int(known.any(axis=1).sum())) == HOURS_PER_YEAR:
            _note_bare_minutes(part, list(range(HOURS_PER_YEAR)), notes)
            continue
        span = f"{count(hours, 'hour')} from {moment_of(part.output.series.first_hour)} on"
        if lacking_rows(known).any():
            span = minutes_from(known)
        notes.about(part.files[0]).add(f"Covers {span}. In the others, the supply stays as it was.")
    return _stations(placed, plants, peaks_w, True, as_measured, notes)


def _place(
    outputs: Sequence[Output], plants: Plants, named: Sequence[int], fix: str, notes: Notes
) -> Iterator[_Placed]:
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
            rank, routers = _ROUTER, list(named)
        elif (unknown or not place) and (in_name := _in_name(stem, plants)):
            place = in_name
            rank, routers = _routers_of(place, False, plants)
            notes.about(file).add(f"Is taken for {place}, by its name.")
        elif not place or (unknown and not any(plants.zones)):
            rank = _EVERYWHERE
            routers = np.flatnonzero(plants.ratings_w[_ROWS[kind]].any(axis=0)).tolist()
            if not routers:
                problem = f"does not say which site it is for, and none has a {_KEYS[kind]}. {fix}"
                raise InputError(source, problem)
            sites = some(plants.cities_of(routers))
            notes.about(file).add(
                f"Names no site, so it is for each with a {_KEYS[kind]}: {sites}."
            )
        else:
            rank, routers = _routers_of(place, output.by_zone, plants)
            if not routers and not output.by_zone:
                known = [*plants.cities, *plants.names, *filter(None, plants.zones)]
                raise output.series.error(f"is not on the map. {suggest(place, known)}")
            routers = [router for router in routers if router in named or not named]
        if routers:
            yield _Placed(output, output.replayed, (file,), place, rank, routers)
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


def _routers_of(place: str, by_zone: bool, plants: Plants) -> tuple[int, list[int]]:
    """The rank of a series for this place, and the place's routers."""
    at_site, in_zone = plants.at_site(place), plants.in_zone(place)
    if in_zone and (by_zone or not at_site):
        return _ZONE, in_zone
    return _CITY if len(at_site) > 1 else _ROUTER, at_site


def _joined(placed: Iterable[_Placed], notes: Notes) -> list[_Placed]:
    """Join the files of each place into one series, such as the two halves of a year."""
    joined: dict[tuple[str, int, str], _Placed] = {}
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
    placed: Sequence[_Placed],
    plants: Plants,
    peaks_w: Floats,
    fed: bool,
    as_measured: bool,
    notes: Notes,
) -> list[Station]:
    """The series as stations. A place's sun and wind are one if their files are the same."""
    stations: dict[tuple[str, int, tuple[str, ...]], Station] = {}
    for part in placed:
        scales = _scales(part, plants, peaks_w, fed, as_measured, notes)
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


def _scales(
    part: _Placed, plants: Plants, peaks_w: Floats, fed: bool, as_measured: bool, notes: Notes
) -> Scales:
    """The watts that each router gets for a unit of the series."""
    series = part.output.series
    kind = series.measure.kind
    # The peak is that of the hourly means, so that the step does not change the scale.
    hourly = resampled(part.replayed, HOURS_PER_YEAR)
    hours = int(np.isfinite(hourly).sum())
    peak = float(np.nanmax(hourly))
    routers = np.array(part.routers)
    # Power that stands as it was measured is read as if no site had a rating.
    by_ratings = series.measure.is_share or not as_measured
    rated = plants.rated[routers] & by_ratings
    each_w = peaks_w[_ROWS[kind]][:, routers] * by_ratings
    rating_w = each_w.sum(axis=0)
    shares = plants.shares(part.routers)
    # A short feed is an event. Scaled to its own peak, a dull day would be a bright one.
    unscaled = (~rated | (fed and hours < HOURS_PER_YEAR)) & (not series.measure.is_share)
    # A whole grid's output is not that of any one site.
    if part.rank == _ZONE and plants.rated.any() and by_ratings:
        unscaled &= rating_w > 0
    whole = 1 if series.measure.is_share else peak or 1
    watts = np.where(unscaled, 1000 * shares, rating_w / whole)
    takes = unscaled | (rating_w > 0) | (peak == 0 and part.rank > _ZONE)
    if not takes.any() and not rated.any() and part.rank > _ZONE:
        problem = f"holds capacity factors, and {plants.cities_of(part.routers)[0]} has no"
        raise InputError(series.source, f"{problem} {_KEYS[kind]}. Give it one.", series.line)

    def note_at(chosen: Iterable[bool], note: str) -> None:
        if sites := plants.cities_of(routers[np.array(chosen)].tolist()):
            notes.about(part.files[0]).add(note.format(some(sites)))

    # In a zone, a site with only panels has said that it has no wind.
    left_out = ~takes & (peak > 0) & (~rated | (part.rank > _ZONE))
    note_at(left_out, f"{{}} has no {_KEYS[kind]}, and so takes no {kind or 'output'} from it.")
    note_at(
        unscaled & ~rated & (not (fed or as_measured)),
        "With no rating, its output stands as it is at {}.",
    )
    over = unscaled & rated & (watts * peak > 1.05 * rating_w)
    note_at(over, "A feed of less than a year is not scaled, and passes the rating of {}.")
    if (takes & ~unscaled).any() and not series.measure.is_share and peak:
        if fed:
            notes.about(part.files[0]).add("It covers a year, so its peak is scaled to the rating.")
        elif hours < 0.9 * HOURS_PER_YEAR:
            note = "Covers only part of a year. Its peak is scaled to the rating all the same."
            notes.about(part.files[0]).add(note)
    # One plain column is divided as the ratings are, and counts as sun if there are none.
    parts = np.where(rating_w > 0, each_w / np.maximum(rating_w, 1e-300), np.eye(len(each_w), 1))
    names = [plants.names[router] for router in routers[takes].tolist()]
    by_row = {
        row: dict(zip(names, (watts * share)[takes].tolist(), strict=True))
        for row, share in zip(_ROWS[kind], parts, strict=True)
    }
    return Scales(by_row.get(0, {}), by_row.get(1, {}))
