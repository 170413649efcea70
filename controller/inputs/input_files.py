"""The files that a scenario names: who may read them, and what they held when they were read."""

import hashlib
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

from common.errors import InputError, SunwardError, some
from common.files import Stamp, stamp_of
from common.inputs.text import data_files_in
from common.notes import Notes
from common.users import callers_rights, sudo_user
from controller.scenario.loader import input_paths
from controller.scenario.model import Scenario
from controller.world.world import Digests

# No reader takes more, so a larger file is left for its reader to refuse without delay.
_MOST_BYTES = 256 * 2**20


@contextmanager
def reading(scenario: Scenario) -> Iterator[Digests]:
    """Give the digests of a scenario's files, and raise if any changes during the block."""
    paths = input_paths(scenario)
    before = _stamps(paths)
    yield _digests(before)
    if changed := differing(before, _stamps(paths)):
        raise SunwardError(f"{some(changed)} changed while being read. Try again once it is saved.")


def digests_of(path: Path) -> Digests:
    """The present digest of a file or of a folder's data files, by which to tell a later edit."""
    return _digests(_stamps([path]))


def differing(first: Mapping[str, object], second: Mapping[str, object]) -> list[str]:
    """The paths that only one mapping has, or on which the two disagree."""
    return sorted(path for path in {*first, *second} if first.get(path) != second.get(path))


def note_served_folder(scenario: Scenario, notes: Notes) -> None:
    """Note the folder that a live run will give out, as the scenario may be someone else's."""
    if not scenario.content.folder:
        return
    folder = Path(scenario.content.folder)
    user = sudo_user()
    with _as_the_caller(folder):
        os.stat(f"{folder}/.")  # noqa: PTH116 - the dot takes the right to enter, and Path drops it
    allowed = f" that {user.name} may read" if user else ""
    notes.add(f"Every server gives out the files in {folder}{allowed}, by content.folder.")


def _stamps(paths: list[Path]) -> dict[str, Stamp]:
    stamps = {}
    for given in paths:
        with _as_the_caller(given):
            for file in data_files_in(given):
                _try_to_open(file)
                stamps[str(file)] = stamp_of(file)
    return stamps


def _try_to_open(file: Path) -> None:
    # Opening and closing a pipe would end its writer, and a pipe has no secrets at rest.
    if file.is_fifo():
        return
    os.close(os.open(file, os.O_RDONLY | os.O_NONBLOCK))


@contextmanager
def _as_the_caller(path: Path) -> Iterator[None]:
    """Open files as the user who called sudo, so that a scenario reaches no more than they can."""
    try:
        with callers_rights():
            yield
    except OSError as error:
        user = sudo_user()
        place = str(error.filename or path).removesuffix("/.")
        if user and isinstance(error, PermissionError):
            problem = f"cannot be read by {user.name}, who called sudo. Let that user read it."
        else:
            problem = f"cannot be read ({error.strerror}). Check the path."
        raise InputError(place, problem) from None


def _digests(stamps: dict[str, Stamp]) -> Digests:
    return {
        path: file_digest(Path(path), stamp)
        for path, stamp in stamps.items()
        if stamp.size <= _MOST_BYTES and Path(path).is_file()
    }


@lru_cache(maxsize=4096)
def file_digest(path: Path, stamp: Stamp) -> str:
    """A file's SHA-256. The stamp only keys the cache, as a study asks for a file many times."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
