"""An .xlsx workbook as CSV text, in which a line's number is that of its row."""

import csv
import io
import warnings
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from itertools import islice
from typing import Any

from common.errors import InputError, excerpt, some
from common.inputs.limits import too_large
from common.notes import Notes

_MOST_ROWS = 1_048_576  # The .xlsx format allows no more rows.
_DAY_ONE = datetime(1900, 1, 1)  # openpyxl gives a time of 24:00 as this date.


def workbook_text(source: str, data: bytes, most_mib: int, notes: Notes) -> str:
    """The first sheet that is shown and holds anything, with a note on the others."""
    # openpyxl is imported here because it would add 0.2 s to every command that reads no workbook.
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles and charts.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            filled = [sheet for sheet in book.worksheets if any(map(any, _rows(sheet)))]
            filled.sort(key=lambda sheet: sheet.sheet_state != "visible")
            content = _as_csv(source, filled[0], most_mib) if filled else ""
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML readers raise.
        problem = "is a damaged workbook. Save it again, as .xlsx or CSV."
        raise InputError(source, problem) from None
    if len(filled) > 1:
        first, *others = (excerpt(sheet.title) for sheet in filled)
        notes.add(f"Read the sheet {first}, and left out {some(others)}.")
    return content


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # Some programs state a wrong size for a sheet.
    for values in islice(sheet.iter_rows(values_only=True), _MOST_ROWS):
        yield ["" if value is None else _cell(value) for value in values]


def _as_csv(source: str, sheet: Any, most_mib: int) -> str:
    out = io.StringIO()
    widest = 0
    writer = csv.writer(out, lineterminator="\n", quoting=csv.QUOTE_ALL)
    for row in _rows(sheet):
        writer.writerow(row)
        widest = max(widest, len(row))
        if out.tell() > most_mib * 2**20:
            raise too_large(source, most_mib, "expands to")
    if widest > 1:
        return out.getvalue()
    # A text file that was opened without being split has each of its lines in one cell.
    return "".join(f"{''.join(row)}\n" for row in _rows(sheet))


def _cell(value: object) -> str:
    if value == _DAY_ONE:
        return "24:00"
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return " ".join(str(value).splitlines())
