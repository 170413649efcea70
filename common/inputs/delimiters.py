"""Which mark divides the cells of a table."""

import re
from itertools import takewhile

# Of equals the first wins. Commas come late: they may be decimal marks.
_MARKS = "\t;,|"
_LINES = 60
_PADDING = re.compile(r"\t*([,;])\t+|\t+([,;])|\t+$")
_DECIMAL = re.compile(r"(?<![^;\t|]) *[-+]?[\d.]*\d,\d+ *(?![^;\t|])")


def find_delimiter(content: str) -> str:
    """The one that makes the longest table. A mark in the rows' text misses their headings."""
    sample = re.sub(r'"[^"]*"', "x", content[:50_000])
    lines = [line.strip(" ")[:2000] for line in sample.split("\n") if line.strip()][:_LINES]
    lines = [_without_decimals(_PADDING.sub(r"\1\2", line)) for line in lines]
    shapes = {mark: _shape([line.count(mark) for line in lines]) for mark in _MARKS}
    best = max(_MARKS, key=shapes.__getitem__)
    return best if shapes[best][0] else ","


def _without_decimals(line: str) -> str:
    return _DECIMAL.sub("0", line) if re.search(r"[;\t|]", line) else line


def _shape(marks: list[int]) -> tuple[int, int]:
    """The most lines in a row that have the mark, none more often than the first, and how often."""

    def table_from(top: int) -> tuple[int, int]:
        return len(list(takewhile(lambda uses: 0 < uses <= marks[top], marks[top:]))), marks[top]

    return max(map(table_from, range(len(marks))), default=(0, 0))
