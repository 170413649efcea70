"""Text to cells, whichever way a spreadsheet saved them."""

import math
import re
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, takewhile
from operator import itemgetter

from common.arrays import Floats, Ints
from common.errors import InputError, excerpt, some
from common.inputs import extra_rows
from common.inputs.cells import CHUNK_ROWS, PackedCells
from common.inputs.chunks import Chunk, chunks_of
from common.inputs.headings import label
from common.inputs.limits import MAX_ROWS
from common.inputs.numbers import (
    NotANumberError,
    TwoMeaningsError,
    decimal_mark,
    parse_numbers,
    two_meanings,
    unsettled_cell,
)
from common.inputs.text import Text
from common.notes import Notes

_BATCH_ROWS = 100_000
_HEAD_ROWS = 60
_MOST_NAMED = 30
# In a tie the first wins. Commas come late, as they may be decimal marks.
_DELIMITERS = "\t;,|"
_PADDING = re.compile(r"\t*([,;])\t+|\t+([,;])|\t+$")
_DECIMAL = re.compile(r"(?<![^;\t|]) *[-+]?[\d.]*\d,\d+ *(?![^;\t|])")


@dataclass(frozen=True)
class Row:
    line: int
    cells: tuple[str, ...]

    def __getitem__(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    def find(self, labels: Sequence[str]) -> int | None:
        """The position of the first of `labels` that this row holds."""
        row_labels = [label(cell) for cell in self.cells]
        return next((row_labels.index(wanted) for wanted in labels if wanted in row_labels), None)


@dataclass(frozen=True)
class Column:
    """A column's cells, with what an error needs in order to point at one.

    `lines` has each cell's line, and is empty for a format that is not read line by line. `top` is
    the line of the heading, if there is one. `decimal` is the file's decimal mark, if known, and
    `decimal_fix` tells the user what to do about a number that leaves it open.
    """

    source: str
    name: str
    lines: Sequence[int]
    cells: Sequence[str]
    decimal: str | None
    top: int | None = None
    delimiter: str = ","
    decimal_fix: str = "Save the file with no thousands separators."

    def numbers(self, large: bool = False) -> Floats:
        """The cells as numbers, with NaN for no value. `large` ones may be in the thousands."""
        try:
            return parse_numbers(self.cells, self.decimal, self.delimiter, large)
        except TwoMeaningsError as error:
            raise self.two_meanings_error(self.cells.index(error.cell)) from None
        except NotANumberError as error:
            raise self.error(self.cells.index(error.cell), error.reason) from None

    def unsettled_row(self) -> int | None:
        """The first row of a large amount whose decimal mark is only a guess, if there is one."""
        cell = unsettled_cell(self.cells, self.decimal, self.delimiter)
        return None if cell is None else self.cells.index(cell)

    def numbers_within(self, low: float, high: float, whole: bool = False) -> Floats:
        """The cells as numbers, every one present and in range."""
        values = self.numbers()
        good = (values >= low) & (values <= high)
        if whole:
            good &= values == values.round()
        if not good.all():
            kind = "a whole number" if whole else "a number"
            raise self.error(int(good.argmin()), f"must be {kind} from {low:.12g} to {high:.12g}.")
        return values

    def take(self, rows: Ints) -> "Column":
        cells = list(self.cells)
        chosen = rows.tolist()
        lines = array("l", map(self.lines.__getitem__, chosen)) if self.lines else ()
        return replace(self, lines=lines, cells=list(map(cells.__getitem__, chosen)))

    def error(self, index: int, problem: str) -> InputError:
        line = self.lines[index] if self.lines else None
        if cell := self.cells[index]:
            return InputError(self.source, f"{self.name} {excerpt(cell)} {problem}", line)
        # Whatever else could be said of an empty cell would hide the cause.
        problem = problem if problem.startswith("is empty") else "is empty. Fill it in."
        return InputError(self.source, f"{self.name} {problem}", line)

    def two_meanings_error(self, index: int) -> InputError:
        return self.error(index, f"{two_meanings(self.cells[index])}. {self.decimal_fix}")

    def heading_error(self, problem: str) -> InputError:
        return InputError(self.source, f"the heading {excerpt(self.name)} {problem}", self.top)


class Sheet:
    """A table in delimited text. Only the first rows and the columns asked for stay in memory.

    `head` has the first rows. Unless the table is read `verbatim`, a row of units joins the
    headings above it, and a last row of totals is left out, as `notes` then says.
    """

    def __init__(self, text: Text, most_rows: int = MAX_ROWS, verbatim: bool = False) -> None:
        self.source = text.source
        self._most_rows = most_rows
        self.text = self._without_totals = text
        self._delimiter = _find_delimiter(text.content)
        self.notes: tuple[str, ...] = ()
        if not verbatim and (end := extra_rows.start_of_totals(text.content, self._delimiter)):
            self._without_totals = replace(text, content=text.content[:end])
            line = self._without_totals.content.count("\n") + 1
            self.notes = (f"Left out the totals on line {line}.",)
        top = next(chunks_of(self._without_totals, self._delimiter, 0, _HEAD_ROWS), ((), ()))
        first = list(zip(*top, strict=True))
        # A table that does not start in the first column has an empty margin.
        self._margin = min((_leading_blanks(cells) for _, cells in first), default=0)
        self.head = [Row(line, tuple(map(_trim, cells[self._margin :]))) for line, cells in first]
        self._unit_lines = {} if verbatim else self._join_units()
        self._decimal = decimal_mark(*(row.cells for row in self.head))

    def _join_units(self) -> dict[int, int]:
        """Merge a row of units into its headings. Returns its line, by the headings' line."""
        rows = [row.cells for row in self.head]
        if not (found := extra_rows.headings_with_units(rows)):
            return {}
        names_at, units_at, joined = found
        lines = {self.head[names_at].line: self.head[units_at].line}
        self.head[names_at : units_at + 1] = [Row(self.head[names_at].line, joined)]
        return lines

    def header(self, *required: Sequence[str]) -> Row | None:
        """The first row that holds one label of each group. Title rows above it are skipped."""
        for row in self.head:
            if all(row.find(labels) is not None for labels in required):
                return row
        return None

    def above(self, row: Row) -> list[Row]:
        return [other for other in self.head if other.line < row.line]

    def below(self, row: Row) -> list[Row]:
        return [other for other in self.head if other.line > row.line]

    def note_left_out(
        self,
        header: Row,
        read: Iterable[int | None],
        notes: Notes,
        hint: str = "",
        expected: Callable[[str], bool] = lambda _: False,
    ) -> None:
        """Note a row of totals, and the columns that are neither `read` nor `expected`."""
        notes.extend(self.notes)
        rows = self.below(header)
        used = set(read)
        names = []
        for position, heading in enumerate(header.cells):
            if position in used or (heading and expected(heading)):
                continue
            cells = [row[position] for row in rows]
            # pandas writes its index as a first column of whole numbers.
            is_index = not position and all(map(str.isdigit, cells))
            if heading or (any(cells) and not is_index):
                names.append(excerpt(heading or f"column {position + 1}"))
        if names:
            noun = "column" if len(names) == 1 else "columns"
            notes.add(f"Left out the {noun} {some(names, _MOST_NAMED)}. {hint}".strip())

    def cell(self, row: Row, index: int, name: str) -> Column:
        return Column(
            self.source, name, [row.line], [row[index]], self._decimal, None, self._delimiter
        )

    def number(self, row: Row, index: int, name: str, low: float, high: float) -> float:
        return float(self.cell(row, index, name).numbers_within(low, high)[0])

    def columns(self, header: Row, wanted: Iterable[int | None]) -> dict[int, Column]:
        """The wanted columns of the rows below `header`, by position."""
        [whole] = self.batches(header, wanted, self._most_rows + 1)
        return whole

    def batches(
        self, header: Row, wanted: Iterable[int | None], rows: int = _BATCH_ROWS
    ) -> Iterator[dict[int, Column]]:
        """The wanted columns of the rows below `header`, some rows at a time."""
        positions = sorted({position for position in wanted if position is not None})
        body = self._body(header, positions[-1] + 1)
        chunks = math.ceil(rows / CHUNK_ROWS)
        if not (batch := self._batch(header, positions, islice(body, chunks))):
            raise InputError(self.source, "has no rows below its heading. Add some.", header.line)
        while batch:
            yield batch
            batch = self._batch(header, positions, islice(body, chunks))

    def _batch(
        self, header: Row, wanted: Sequence[int], body: Iterator[Chunk]
    ) -> dict[int, Column]:
        lines = array("l")
        cells = {index: PackedCells() for index in wanted}
        trimmed = _trim if "\u200b" in self.text.content else str.strip
        for numbers, records in body:
            lines.extend(numbers)
            for index, column in cells.items():
                column.add_chunk(list(map(trimmed, map(itemgetter(self._margin + index), records))))
        if not lines:
            return {}
        decimal = decimal_mark(*cells.values()) or self._decimal
        names = {index: header[index] or f"column {index + 1}" for index in cells}
        top = header.line or None
        return {
            index: Column(self.source, names[index], lines, texts, decimal, top, self._delimiter)
            for index, texts in cells.items()
        }

    def _body(self, header: Row, needed: int) -> Iterator[Chunk]:
        """The rows below `header` in chunks, each row padded to at least `needed` cells."""
        width, least = self._margin + len(header.cells), self._margin + needed
        line = top = self._unit_lines.get(header.line, header.line)
        widths = [0, 0]
        rows_left = self._most_rows
        for lines, records in chunks_of(self._without_totals, self._delimiter, top, CHUNK_ROWS):
            if len(lines) > rows_left:
                problem = f"has over {self._most_rows:,} rows, which is the limit. Shorten it."
                raise InputError(self.source, problem, lines[rows_left])
            rows_left -= len(lines)
            line = lines[-1]
            # The first width is that of the last row of the chunk before.
            widths = [widths[-1], *map(len, records)]
            if max(widths[1:]) > width or min(widths[1:]) < least:
                records = [
                    self._fitted(*row, width, least) for row in zip(lines, records, strict=True)
                ]
            yield lines, records
        if widths[-1] < widths[-2] and not self._without_totals.content.endswith("\n"):
            problem = "ends in the middle of a row, so it is cut off. Download or save it again."
            raise InputError(self.source, problem, line)

    def _fitted(self, line: int, record: list[str], width: int, least: int) -> list[str]:
        if "".join(record[width:]).strip():
            raise InputError(
                self.source,
                f"has {len(record)} cells under {width} headings. "
                f"Head every column, and quote the cells that hold {self._delimiter!r}.",
                line,
            )
        return record + [""] * (least - len(record))


def _trim(cell: str) -> str:
    return cell.strip().strip("\u200b")


def _leading_blanks(cells: Sequence[str]) -> int:
    return next(index for index, cell in enumerate(cells) if cell.strip())


def _find_delimiter(content: str) -> str:
    """The delimiter that makes the longest table.

    A mark that is only part of the rows' text loses, as the headings lack it.
    """
    sample = re.sub(r'"[^"]*"', "x", content[:50_000])
    lines = [line.strip(" ")[:2000] for line in sample.split("\n") if line.strip()][:_HEAD_ROWS]
    lines = [_without_decimals(_PADDING.sub(r"\1\2", line)) for line in lines]
    shapes = {mark: _longest_table([line.count(mark) for line in lines]) for mark in _DELIMITERS}
    best = max(_DELIMITERS, key=shapes.__getitem__)
    return best if shapes[best][0] else ","


def _without_decimals(line: str) -> str:
    return _DECIMAL.sub("0", line) if re.search(r"[;\t|]", line) else line


def _longest_table(marks: list[int]) -> tuple[int, int]:
    """The rows and the width of the longest table that a mark makes, given its uses by line.

    A table is a run of lines that have the mark, none of them more often than the first.
    """

    def table_from(top: int) -> tuple[int, int]:
        return len(list(takewhile(lambda uses: 0 < uses <= marks[top], marks[top:]))), marks[top]

    return max(map(table_from, range(len(marks))), default=(0, 0))
