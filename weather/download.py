"""Downloads one year of weather for each of some sites, into a folder."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from common.errors import InputError, SunwardError
from common.files import write_whole
from common.inputs.text import Text, decode, read_text
from weather.archive import CREDIT, DAYS_LATE, FIRST_YEAR, Archive
from weather.places import Place, distance_km
from weather.reader import parse_trace
from weather.stations import SAME_SITE_KM

_FILE = re.compile(r".*_(\d{4})_-?\d+\.\d\d_-?\d+\.\d\d\.csv")


@dataclass(frozen=True)
class Download:
    """The outcome of a download. `kept` are the files that were there already."""

    folder: str
    year: int
    downloaded: list[str]
    kept: list[str]
    credit: str
    notes: list[str]


def download_year(
    archive: Archive,
    sites: Mapping[str, Place],
    year: int,
    folder: Path,
    progress: Callable[[int, int], None],
) -> Download:
    """Download each site's year, unless the folder has it already.

    A file appears only once it is whole, so a second run goes on where the first stopped.
    """
    last = (date.today() - timedelta(days=DAYS_LATE + 1)).year - 1
    if not FIRST_YEAR <= year <= last:
        raise InputError("--year", f"must be from {FIRST_YEAR} to {last}, the last whole year.")
    _prepare(folder, year, archive.name)
    files = {_file_name(name, year, place): place for name, place in _apart(sites).items()}
    done = Download(str(folder), year, [], [], CREDIT, [])
    for number, (name, place) in enumerate(files.items()):
        progress(number, len(files))
        if (folder / name).exists():
            try:
                _require_year(read_text(folder / name), year)
            except InputError as error:
                fix = "Remove it, and it is downloaded again."
                raise InputError(error.source, f"{error.problem} {fix}", error.line) from None
            done.kept.append(name)
            continue
        try:
            data = archive.year(place, year)
            _require_year(decode(f"The answer for {name}", data), year)
        except SunwardError as error:
            raise SunwardError(
                f"{error} {number} of {len(files)} sites are in {folder}. "
                "Run the same command again to go on."
            ) from None
        write_whole(folder / name, data)
        done.downloaded.append(name)
    progress(len(files), len(files))
    if others := len({file.name for file in folder.glob("*.csv")} - files.keys()):
        done.notes.append(f"{folder} also holds files for other places, {others} in all.")
    return done


def _prepare(folder: Path, year: int, source: str) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        found = [_FILE.fullmatch(file.name) for file in folder.iterdir()]
    except OSError as error:
        problem = f"cannot be a folder ({error.strerror}). Choose another with --folder."
        raise InputError(str(folder), problem) from None
    if others := {match[1] for match in found if match} - {str(year)}:
        problem = f"holds weather of {min(others)}. Give each year a folder of its own."
        raise InputError(str(folder), problem)
    credit = f"Hourly weather of {year}, unchanged from {source}.\n\n{CREDIT}\n"
    licence = "The licence is at https://creativecommons.org/licenses/by/4.0/.\n"
    write_whole(folder / "OPEN-METEO.md", (credit + licence).encode())


def _apart(sites: Mapping[str, Place]) -> dict[str, Place]:
    """One site from each group of sites that are so close as to have the same weather."""
    chosen: dict[str, Place] = {}
    for name, place in sorted(sites.items()):
        near = (picked for picked in chosen.values() if abs(picked.latitude - place.latitude) < 0.1)
        if all(distance_km(place, other) > SAME_SITE_KM for other in near):
            chosen[name] = place
    return chosen


def _file_name(site: str, year: int, place: Place) -> str:
    plain = re.sub(r"[\W_]+", "-", site)[:40].strip("-") or "site"
    return f"{plain}_{year}_{place.latitude:.2f}_{place.longitude:.2f}.csv"


def _require_year(text: Text, year: int) -> None:
    trace = parse_trace(text)
    hours = (date(year + 1, 1, 1) - date(year, 1, 1)).days * 24
    parts = (trace.place, trace.ghi_w_m2, trace.wind_m_s)
    if trace.samples != hours or any(part is None for part in parts):
        raise InputError(text.source, f"is not a whole year of sun and wind for {year}.")
