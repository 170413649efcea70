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

_BLANKS = frozenset(
    {"", "-", "--", "---", "\u2013", "\u2014", "?", "na", "n/a", "#n/a", "n.a.", "<na>", "n/e"}
    | {"nan", "null", "nil", "none", "undefined", "unavailable", "unknown", "missing", "no data"}
)
_FRACTION = re.compile(r"[-+]?\d*([.,])\d+(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' \u00a0\u202f\u2019])\d{3}(?:\1\d{3})*([.,]\d+)?")
_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_ONLY_PLAIN = re.compile(f"[-+.eE0-9{BETWEEN}]*")
_TWO_WAYS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_WHOLE = re.compile(r"\d{1,15}")
_MOST_VOTES = 50_000
_NEAR = 5
_OTHER_MARK = {".": ",", ",": "."}


class NotANumberError(ValueError):
    def __init__(self, cell: str, reason: str) -> None:
        super().__init__(cell, reason)
        self.cell = cell
        self.reason = reason


class TwoMeaningsError(NotANumberError):
    """A cell's mark may be a decimal one or a thousands separator."""


def decimal_mark(*columns: Iterable[str]) -> str | None:
    """The decimal mark that most cells prove. `3,5` and `3.000,5` do, and `3,500` does not."""
    votes = Counter(mark for cells in columns for mark in _proven(cells))
    return max(".,", key=votes.__getitem__) if votes else None


def _marked(cells: Iterable[str]) -> Iterator[str]:
    chunks = (chunk.split(BETWEEN) for chunk in joined(cells) if "." in chunk or "," in chunk)
    return (cell for chunk in chunks for cell in chunk if "." in cell or "," in cell)


def _proven(cells: Iterable[str]) -> Iterator[str]:
    for cell in set(islice(_marked(cells), _MOST_VOTES)):
        if grouped := _GROUPED.fullmatch(cell):
            if grouped[2] and grouped[2][0] != grouped[1]:
                yield grouped[2][0]
        elif fraction := _FRACTION.fullmatch(cell):
            yield fraction[1]


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or holds a word for no value."""
    return cell.casefold() in _BLANKS


def _settled_mark(cells: Sequence[str], delimiter: str) -> str | None:
    """The decimal mark of a column in which no single cell proves it, if the cells together do.

    The whole numbers around a cell such as `1,250` tell. Beside 900 it is over a thousand. Beside
    1400, which has no separator, it is one and a quarter.
    """
    texts = set(islice(_marked(cells), _MOST_VOTES))
    for grouped in filter(None, map(_GROUPED.fullmatch, texts)):
        if grouped[1] in _OTHER_MARK and grouped[0].count(grouped[1]) > 1:
            return _OTHER_MARK[grouped[1]]
    unclear = list(filter(None, map(_TWO_WAYS.fullmatch, texts)))
    if len(marks := {found[1] for found in unclear}) != 1:
        return None
    [mark] = marks
    if mark == "." and delimiter == ",":
        return mark
    # A negative whole number is likely a code for no value, which tells nothing.
    wholes = {int(cell) for cell in set(cells) if _WHOLE.fullmatch(cell)}
    largest = max(wholes, default=0)
    if largest >= 1000:
        return mark
    # A writer that leaves out the decimals of a whole number would drop a last 0 too.
    keeps_zeros = bool(wholes) and any(found[0].endswith("0") for found in unclear)
    is_custom = mark == ("," if delimiter == ";" else ".")
    if not is_custom:
        is_grouped = keeps_zeros or largest >= 10
    else:
        # To go against the custom, the whole numbers must also lead up to the thousands.
        lowest = min(int(found[0].lstrip("+-").replace(mark, "")) for found in unclear)
        near = sum(_NEAR * whole >= lowest for whole in wholes)
        is_grouped = (keeps_zeros and near > 0) or (near > 1 and 2 * largest >= lowest)
    return _OTHER_MARK[mark] if is_grouped else None


def unsettled_cell(cells: Sequence[str], decimal: str | None, delimiter: str) -> str | None:
    """The first cell that can mean two things, if nothing in its file or its column tells which."""
    if decimal or decimal_mark(cells) or _settled_mark(cells, delimiter):
        return None
    return next(filter(_TWO_WAYS.fullmatch, _marked(cells)), None)


def two_meanings(cell: str) -> str:
    whole, _, rest = cell.replace(",", ".").partition(".")
    return f"can mean {whole}{rest} or {whole}.{rest}, and no other cell tells which"


def parse_numbers(
    cells: Sequence[str], decimal: str | None, delimiter: str = ",", large: bool = False
) -> Floats:
    """The cells as numbers, with NaN for a blank. `decimal` is the file's mark, if it is proven.

    Amounts that are `large` may be thousands as well as fractions, so their column is asked. Where
    nothing tells, the decimal mark is a comma among semicolons, and else a point.
    """
    is_plain = all(map(_ONLY_PLAIN.fullmatch, joined(cells)))
    if decimal != "." or not is_plain:
        decimal = decimal_mark(cells) or decimal
    if decimal is None and large:
        decimal = _settled_mark(cells, delimiter)
    if decimal is None and delimiter == ";":
        decimal = ","
    if decimal != "," and is_plain:
        with suppress(ValueError):  # If a cell is no number, the slow way below says which it is.
            filled = (cell or "nan" for cell in cells) if "" in iter(cells) else cells
            plain = np.fromiter(map(float, filled), np.float64, len(cells))
            if not np.isinf(plain).any():
                return plain
    values = {cell: _parse(cell, decimal) for cell in dict.fromkeys(cells)}
    return np.fromiter(map(values.__getitem__, cells), np.float64, len(cells))


def _parse(cell: str, decimal: str | None) -> float:
    if is_blank(cell):
        return math.nan
    # A leading apostrophe or ="..." is how spreadsheets keep a number as text.
    text = cell.lstrip("'=").strip('"').replace("\u2212", "-")
    if grouped := _GROUPED.fullmatch(text):
        separator = grouped[1]
        could_be_decimal = separator in ".," and text.count(separator) == 1 and not grouped[2]
        if could_be_decimal and separator == "," and decimal is None:
            raise TwoMeaningsError(cell, two_meanings(cell))
        if not could_be_decimal or separator != (decimal or "."):
            text = text.replace(separator, "")
    text = text.replace(",", ".")
    if not _PLAIN.fullmatch(text) or not math.isfinite(value := float(text)):
        raise NotANumberError(cell, "is not a number. Correct the cell.")
    return value
