"""The controller's state in SQLite, so that it resumes after a crash where it stopped."""

import json
import sqlite3
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from common.errors import InputError, SunwardError

# Each format adds keys, which their readers do without when they meet an earlier one.
FORMAT_VERSION = 3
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
    """Each write is one transaction."""

    def __init__(self, path: Path, routers: Sequence[str]) -> None:
        self._path = path
        self._failed: dict[object, str] = {}
        with ExitStack() as on_failure:
            try:
                self._database = sqlite3.connect(path, timeout=3)
                on_failure.callback(self.close)
                self._prepare(str(path), list(routers))
            except sqlite3.Error as error:
                raise InputError(str(path), f"cannot be used ({error}). {_FRESH_START}") from None
            on_failure.pop_all()

    @property
    def problem(self) -> str | None:
        """Why a restart would now find an older state, if it would."""
        return next(iter(self._failed.values()), None)

    def _prepare(self, source: str, routers: list[str]) -> None:
        # The exclusive lock keeps a second controller out.
        for setting in ("locking_mode = EXCLUSIVE", "journal_mode = WAL", "synchronous = NORMAL"):
            self._database.execute(f"PRAGMA {setting}")
        (version,) = self._database.execute("PRAGMA user_version").fetchone()
        if version > FORMAT_VERSION:
            problem = f"is in format {version}, and this Sunward reads up to {FORMAT_VERSION}."
            raise InputError(source, f"{problem} Upgrade.")
        if version == 0:
            self._database.executescript(_SCHEMA)
        if (self.load("routers") or routers) != routers:
            raise InputError(source, f"is the state of another network. {_FRESH_START}")
        self._database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        self._write(_PUT, _rows({"routers": routers}))

    def load(self, key: str) -> Any:
        row = self._database.execute("SELECT json FROM state WHERE key = ?", [key]).fetchone()
        return row and json.loads(row[0])

    def save(self, **values: Any) -> None:
        """For what the loop writes by itself. The network runs on if the disk is full."""
        try:
            self._write(_PUT, _rows(values))
            self._failed.pop(tuple(values), None)
        except sqlite3.OperationalError as error:
            self._failed[tuple(values)] = self._complaint(error)

    def save_durably(self, **values: Any) -> None:
        """For what a user is told is done: on the disk, even after a power cut, or an error."""
        self._write_through(_PUT, _rows(values))

    def feeds(self) -> dict[int, Any]:
        rows = self._database.execute("SELECT id, json FROM feeds ORDER BY id")
        return {number: json.loads(text) for number, text in rows}

    def add_feed(self, value: Any) -> int:
        self._write_through("INSERT INTO feeds (json) VALUES (?)", [[json.dumps(value)]])
        return int(self._database.execute("SELECT max(id) FROM feeds").fetchone()[0])

    def remove_feed(self, number: int) -> None:
        self._write_through("DELETE FROM feeds WHERE id = ?", [[number]])

    def close(self) -> None:
        self._database.close()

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


def _rows(values: dict[str, Any]) -> Rows:
    return [(key, json.dumps(value)) for key, value in values.items()]
