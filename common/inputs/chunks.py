"""Delimited text to its rows, many at a time, since a step of Python for each would be slow."""

import csv
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, compress, islice
from operator import itemgetter

from common.errors import InputError
from common.inputs.text import Text

# A chunk holds the lines that some rows begin on, and the rows.
Chunk = tuple[Sequence[int], Sequence[list[str]]]
_ROWS_AT_ONCE = 200


def chunks_of(text: Text, delimiter: str, below_line: int, size: int) -> Iterator[Chunk]:
    """The rows below a line that are not blank. Every chunk but the last has `size` rows."""
    lines: list[int] = []
    rows: list[list[str]] = []
    for begun, read in _as_read(text, delimiter):
        above = bisect_right(begun, below_line)
        begun, read = _without_blanks(begun[above:], read[above:])
        lines += begun
        rows += read
        while len(rows) >= size:
            yield lines[:size], rows[:size]
            del lines[:size], rows[:size]
    if rows:
        yield lines, rows


def _as_read(text: Text, delimiter: str) -> Iterator[Chunk]:
    """All rows, blank ones too. Those before a broken row come out before its error does."""
    reader = csv.reader(text.lines(), delimiter=delimiter, skipinitialspace=True)
    while True:
        first_line = reader.line_num + 1
        rows: list[list[str]] = []
        try:
            rows.extend(islice(reader, _ROWS_AT_ONCE))
        except csv.Error:
            *lines, broken = _lines_of(rows, first_line)
            yield lines, rows
            problem = "has a quote that never closes, or an endless cell. Correct the row."
            raise InputError(text.source, problem, broken) from None
        if not rows:
            return
        one_each = range(first_line, reader.line_num + 1)
        yield one_each if len(one_each) == len(rows) else _lines_of(rows, first_line)[:-1], rows


def _lines_of(rows: Sequence[list[str]], first_line: int) -> list[int]:
    """The line that each row begins on, and that after the last. A quoted cell may span lines."""
    heights = (1 + "".join(row).count("\n") for row in rows)
    return list(accumulate(heights, initial=first_line))


def _without_blanks(lines: Sequence[int], rows: Sequence[list[str]]) -> Chunk:
    if all(rows) and all(map(str.strip, map(itemgetter(0), rows))):
        return lines, rows
    texts = list(map(str.strip, map("".join, rows)))
    return list(compress(lines, texts)), list(compress(rows, texts))
