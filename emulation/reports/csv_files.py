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
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    writer = csv.writer(file, lineterminator="\n")
    for number, row in enumerate(rows):
        if headed and number == 0:
            writer.writerow(map(_cell, row))
        writer.writerow(map(_cell, row.values()))


@contextmanager
def csv_file(path: Path | None) -> Iterator[Callable[[Iterable[Mapping[str, Any]]], None] | None]:
    """Gives a function that adds rows. The file appears once all are written."""
    if path is None:
        yield None
        return
    with drafted(path) as draft, draft.open("w", encoding="utf-8") as file:
        calls = itertools.count()
        yield lambda rows: write_csv(rows, file, headed=not next(calls))


def _cell(value: Any) -> Any:
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False)
    if not isinstance(value, str):
        return value
    text = escape_controls(value)  # a table may be printed to a terminal
    return f"'{text}" if value.startswith(_FORMULA_STARTS) else text
