"""Tables as CSV."""

import csv
import itertools
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from common.errors import escape_controls
from common.files import drafted

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(rows: Iterable[Mapping[str, Any]], file: TextIO, headed: bool = True) -> None:
    """Write rows as CSV, with an apostrophe before text that a spreadsheet would run."""
    writer = csv.writer(file, lineterminator="\n")
    for number, row in enumerate(rows):
        if headed and number == 0:
            writer.writerow(map(_cell, row))
        writer.writerow(map(_cell, row.values()))


@contextmanager
def csv_file(path: Path | None) -> Iterator[Callable[[Iterable[Mapping[str, Any]]], None] | None]:
    """Yield a function that adds rows to a file, or None if there is no `path`.

    The file appears once all rows are written. A full disk raises only at the block's end, so that
    the block's work is not lost with the file.
    """
    if path is None:
        yield None
        return
    calls = itertools.count()
    failures: list[OSError] = []

    def add_rows(rows: Iterable[Mapping[str, Any]]) -> None:
        try:
            if not failures:
                write_csv(rows, file, headed=next(calls) == 0)
        except OSError as error:
            failures.append(error)

    with drafted(path) as draft, draft.open("w", encoding="utf-8") as file:
        yield add_rows
        if failures:
            raise failures[0]


def _cell(value: Any) -> Any:
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False)
    if not isinstance(value, str):
        return value
    text = escape_controls(value)  # A table may be printed to a terminal.
    return f"'{text}" if value.startswith(_FORMULA_STARTS) else text
