"""Cells to numbers, with either decimal mark and any thousands separator."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from common.arrays import Floats
from common.inputs.cells import BETWEEN, joined

_BLANKS = frozenset({"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none"})
_FRACTION = re.compile(r"[-+]?\d*([.,])\d+(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' \u00a0\u202f\u2019])\d{3}(?:\1\d{3})*([.,]\d+)?")
_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_ONLY_PLAIN = re.compile(f"[-+.eE0-9{BETWEEN}]*")
_MOST_VOTES = 50_000


class NotANumberError(ValueError):
    def __init__(self, cell: str, reason: str) -> None:
        super().__init__(cell, reason)
        self.cell = cell
        self.reason = reason


def decimal_mark(*columns: Iterable[str]) -> str | None:
    """The decimal mark that most cells prove. `3,5` and `3.000,5` do, and `3,500` does not."""
    votes = Counter(mark for cells in columns for mark in _proven(cells))
    return max(".,", key=votes.__getitem__) if votes else None


def _proven(cells: Iterable[str]) -> Iterator[str]:
    chunks = (chunk.split(BETWEEN) for chunk in joined(cells) if "." in chunk or "," in chunk)
    marked = (cell for chunk in chunks for cell in chunk if "." in cell or "," in cell)
    for cell in set(islice(marked, _MOST_VOTES)):
        if grouped := _GROUPED.fullmatch(cell):
            if grouped[2] and grouped[2][0] != grouped[1]:
                yield grouped[2][0]
        elif fraction := _FRACTION.fullmatch(cell):
            yield fraction[1]


def parse_numbers(cells: Sequence[str], decimal: str | None) -> Floats:
    """The cells as numbers, with NaN for a blank. `decimal` is the file's mark, if known."""
    is_plain = all(map(_ONLY_PLAIN.fullmatch, joined(cells)))
    if decimal == "," or not is_plain:
        decimal = decimal_mark(cells) or decimal
    if decimal != "," and is_plain:
        with suppress(ValueError):  # If a cell is no number, the slow way below says which it is.
            filled = (cell or "nan" for cell in cells) if "" in iter(cells) else cells
            plain = np.fromiter(map(float, filled), np.float64, len(cells))
            if not np.isinf(plain).any():
                return plain
    values = {cell: _parse(cell, decimal) for cell in dict.fromkeys(cells)}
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
