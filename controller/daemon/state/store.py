"""The controller's state in SQLite, so that it resumes after a crash where it stopped.

A record is stored as the JSON of its fields, and pydantic reads it back by its type. So nothing
needs code of its own to be saved. A new field needs a default. Renaming or moving one needs a new
FORMAT_VERSION, and a step in upgrade.py.
"""

import json
import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError
from pydantic_core import to_json

from common.errors import InputError, SunwardError
from controller.backends.interface import Stored
from controller.daemon.state.upgrade import upgraded, upgraded_feed
from controller.world.world import World

FORMAT_VERSION = 4
_FRESH_START = "Give another --state-dir, or move the file away to start afresh."
_PUT = "REPLACE INTO state VALUES (?, ?)"
_SCHEMA = f"""
BEGIN;
CREATE TABLE state (key TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE feeds (id INTEGER PRIMARY KEY AUTOINCREMENT, json TEXT NOT NULL);
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""
Rows = Sequence[Sequence[object]]


class NotSavedError(SunwardError):
    pass


class Store:
    """Records by key, and feeds by number. Each write is one transaction."""

    def __init__(self, path: Path, world: World) -> None:
        self._path = path
        self._failed: dict[object, str] = {}
        with ExitStack() as on_failure:
            try:
                self._database = sqlite3.connect(path, timeout=3)
                on_failure.callback(self.close)
                self._prepare(world)
            except sqlite3.Error as error:
                raise InputError(str(path), f"cannot be used ({error}). {_FRESH_START}") from None
            on_failure.pop_all()

    @classmethod
    def peek(cls, path: Path, key: str, kind: type[Stored]) -> Stored | None:
        """One record of a state that may not exist, for a caller that needs it to build a world."""
        if not path.exists():
            return None
        try:
            with closing(sqlite3.connect(path, timeout=3)) as database:
                (version,) = database.execute("PRAGMA user_version").fetchone()
                # Opening the store tells what is wrong with a state in any other format.
                return _load(database, path, key, kind) if version == FORMAT_VERSION else None
        except sqlite3.Error as error:
            raise InputError(str(path), f"cannot be used ({error}). {_FRESH_START}") from None

    @property
    def problem(self) -> str | None:
        """Why a restart would now find an older state, or None if all is stored."""
        return next(iter(self._failed.values()), None)

    def load(self, key: str, kind: type[Stored]) -> Stored | None:
        return _load(self._database, self._path, key, kind)

    def save(self, **values: object) -> None:
        """Store what the daemon writes by itself. On a full disk it runs on, with a `problem`."""
        try:
            self._write(_PUT, _rows(values))
            self._failed.pop(tuple(values), None)
        except sqlite3.OperationalError as error:
            self._failed[tuple(values)] = self._complaint(error)

    def save_durably(self, **values: object) -> None:
        """Store what a user will be told is done, so that it outlives a power cut, or raise."""
        self._write_through(_PUT, _rows(values))

    def feeds(self, kind: type[Stored]) -> dict[int, Stored]:
        rows = self._database.execute("SELECT id, json FROM feeds ORDER BY id")
        return {number: _decoded(self._path, text, kind, f"feed {number}") for number, text in rows}

    def add_feed(self, value: object) -> int:
        self._write_through("INSERT INTO feeds (json) VALUES (?)", [[_encoded(value)]])
        return int(self._database.execute("SELECT max(id) FROM feeds").fetchone()[0])

    def remove_feed(self, number: int) -> None:
        self._write_through("DELETE FROM feeds WHERE id = ?", [[number]])

    def close(self) -> None:
        self._database.close()

    def _prepare(self, world: World) -> None:
        source = str(self._path)
        # The exclusive lock keeps a second controller out.
        for setting in ("locking_mode = EXCLUSIVE", "journal_mode = WAL", "synchronous = NORMAL"):
            self._database.execute(f"PRAGMA {setting}")
        (version,) = self._database.execute("PRAGMA user_version").fetchone()
        if version > FORMAT_VERSION:
            problem = f"is in format {version}, and this Sunward reads up to {FORMAT_VERSION}."
            raise InputError(source, f"{problem} Upgrade.")
        if version == 0:
            self._database.executescript(_SCHEMA)
        routers = list(world.network.names)
        if (self.load("routers", list[str]) or routers) != routers:
            raise InputError(source, f"is the state of another network. {_FRESH_START}")
        if 0 < version < FORMAT_VERSION:
            self._upgrade(world)
        self._write(_PUT, _rows({"routers": routers}))

    def _upgrade(self, world: World) -> None:
        """Rewrite an earlier format in one transaction, so that a failure leaves it as it was."""
        database = self._database
        old = {key: json.loads(text) for key, text in database.execute("SELECT * FROM state")}
        rows = _rows(upgraded(old, world))
        feeds = [
            (_encoded(upgraded_feed(json.loads(text))), number)
            for number, text in database.execute("SELECT * FROM feeds")
        ]
        with database:
            database.execute("DELETE FROM state")
            database.executemany(_PUT, rows)
            database.executemany("UPDATE feeds SET json = ? WHERE id = ?", feeds)
            database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")

    def _write_through(self, statement: str, rows: Rows) -> None:
        # Only at FULL does SQLite sync its write-ahead log with each commit.
        self._database.execute("PRAGMA synchronous = FULL")
        try:
            self._write(statement, rows)
        except sqlite3.OperationalError as error:
            raise NotSavedError(f"Nothing was changed: {self._complaint(error)}") from None
        finally:
            self._database.execute("PRAGMA synchronous = NORMAL")

    def _complaint(self, error: sqlite3.Error) -> str:
        return f"{self._path} cannot be written ({error}). Make room on its disk."

    def _write(self, statement: str, rows: Rows) -> None:
        with self._database:
            self._database.executemany(statement, rows)


def _load(database: sqlite3.Connection, path: Path, key: str, kind: type[Stored]) -> Stored | None:
    row = database.execute("SELECT json FROM state WHERE key = ?", [key]).fetchone()
    return _decoded(path, row[0], kind, key) if row else None


def _decoded(path: Path, text: str, kind: type[Stored], what: str) -> Stored:
    try:
        value: Stored = _adapter_of(kind).validate_json(text)  # type: ignore[arg-type]
    except ValidationError as error:
        problem = f"has a damaged record of {what} ({error.errors()[0]['msg']})."
        raise InputError(str(path), f"{problem} {_FRESH_START}") from None
    return value


@cache
def _adapter_of(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _rows(values: Mapping[str, object]) -> Rows:
    return [(key, _encoded(value)) for key, value in values.items()]


def _encoded(value: object) -> str:
    return to_json(value, inf_nan_mode="constants", fallback=_plain).decode()


def _plain(value: Any) -> object:
    """Turn numpy's arrays and numbers, which JSON has no form for, into Python's."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"A {type(value).__name__} cannot be stored.")
