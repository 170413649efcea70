"""The controller's state in SQLite, so that it resumes after a crash where it stopped."""

import json
import sqlite3
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from common.errors import InputError

FORMAT_VERSION = 1
_FRESH_START = "Give another --state-dir, or move the file away to start afresh."
_SCHEMA = f"""
BEGIN;
CREATE TABLE state (key TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE feeds (id INTEGER PRIMARY KEY AUTOINCREMENT, json TEXT NOT NULL);
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


class Store:
    """Each write is one transaction."""

    def __init__(self, path: Path, routers: Sequence[str]) -> None:
        with ExitStack() as on_failure:
            try:
                self._database = sqlite3.connect(path, timeout=3)
                on_failure.callback(self.close)
                self._prepare(str(path), list(routers))
            except sqlite3.Error as error:
                raise InputError(str(path), f"cannot be used ({error}). {_FRESH_START}") from None
            on_failure.pop_all()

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
        self.save(routers=routers)

    def load(self, key: str) -> Any:
        row = self._database.execute("SELECT json FROM state WHERE key = ?", [key]).fetchone()
        return row and json.loads(row[0])

    def save(self, **values: Any) -> None:
        rows = [(key, json.dumps(value)) for key, value in values.items()]
        with self._database:
            self._database.executemany("REPLACE INTO state VALUES (?, ?)", rows)

    def feeds(self) -> dict[int, Any]:
        rows = self._database.execute("SELECT id, json FROM feeds ORDER BY id")
        return {number: json.loads(text) for number, text in rows}

    def add_feed(self, value: Any) -> int:
        with self._database:
            cursor = self._database.execute(
                "INSERT INTO feeds (json) VALUES (?)", [json.dumps(value)]
            )
        return cursor.lastrowid or 0

    def remove_feed(self, number: int) -> None:
        with self._database:
            self._database.execute("DELETE FROM feeds WHERE id = ?", [number])

    def close(self) -> None:
        self._database.close()
