"""Whether a run's series are of one year."""

from collections.abc import Iterable
from pathlib import PurePath

from common.errors import some


def mixed_years(dated: Iterable[tuple[str, int | None]]) -> list[str]:
    """A note, given each file with the year that most of it lies in, if it has one."""
    files: dict[int, dict[str, None]] = {}
    for file, year in dated:
        if year is not None:
            files.setdefault(year, {})[PurePath(file).name] = None
    if len(files) < 2:
        return []
    listed = some([f"{year} ({some(list(files[year]), most=2)})" for year in sorted(files)])
    return [
        f"The series are of different years: {listed}. They are replayed together, though one "
        "year's weather did not cause another's output, carbon or demand."
    ]
