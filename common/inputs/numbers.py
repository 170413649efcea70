"""Cells to numbers, with either decimal mark and any thousands separator."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from common.arrays import Floats

_BLANKS = frozenset({"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none"})
_FRACTION = re.compile(r"[-+]?\d*([.,])\d+(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' \u00a0\u202f\u2019])\d{3}(?:\1\d{3})*([.,]\d+)?")
_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


class NotANumberError(ValueError):
    def __init__(self, cell: str, reason: str) -> None:
        super().__init__(cell, reason)
        self.cell, self.reason = cell, reason


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that most cells prove. `3,5` proves a comma; `3,500` proves nothing."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        if (fraction := _FRACTION.fullmatch(cell)) and not _GROUPED.fullmatch(cell):
            votes[fraction[1]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def parse_numbers(cells: Sequence[str], decimal: str | None) -> Floats:
    """`decimal` is the file's decimal mark, if known. Blank cells become NaN."""
    distinct = dict.fromkeys(cells)
    decimal = decimal_mark(distinct) or decimal
    values = {cell: _parse(cell, decimal) for cell in distinct}
    return np.fromiter(map(values.__getitem__, cells), np.float64, len(cells))


def _parse(cell: str, decimal: str | None) -> float:
    if cell.casefold() in _BLANKS:
        return math.nan
    # A leading apostrophe or ="..." is how spreadsheets keep a number as text.
    text = cell.lstrip("'=").strip('"').replace("\u2212", "-")
    if grouped := _GROUPED.fullmatch(text):
        separator = grouped[1]
        could_be_decimal = separator in ".," and text.count(separator) == 1 and not grouped[2]
        if could_be_decimal and separator == "," and decimal is None:
            raise NotANumberError(
                cell, "may hold a decimal comma or a thousands separator. Write it without one."
            )
        if not could_be_decimal or separator != (decimal or "."):
            text = text.replace(separator, "")
    text = text.replace(",", ".")
    if not _PLAIN.fullmatch(text) or not math.isfinite(value := float(text)):
        raise NotANumberError(cell, "is not a number. Correct the cell.")
    return value
