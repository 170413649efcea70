"""Text to cells, whichever way a spreadsheet saved them."""

import csv
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile, islice
from operator import itemgetter

from common.arrays import Floats, Ints
from common.errors import InputError, excerpt, some
from common.inputs import extra_rows
from common.inputs.cells import CHUNK_ROWS, PackedCells
from common.inputs.delimiters import find_delimiter
from common.inputs.headings import label
from common.inputs.limits import MAX_ROWS
from common.inputs.numbers import NotANumberError, decimal_mark, parse_numbers
from common.inputs.text import Text
from common.notes import Notes

_BATCH_ROWS = 100_000
_HEAD_ROWS = 60
_MOST_NAMED = 30
_Chunk = tuple[Sequence[int], Sequence[list[str]]]  # some rows, and the lines that they begin on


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
    """A format that is not read line by line has no `lines`, and one with no headings no `top`."""

    source: str
    name: str
    lines: Sequence[int]
    cells: Sequence[str]
    decimal: str | None
    top: int | None = None

    def numbers(self) -> Floats:
        """The cells as numbers. Empty and `N/A` cells are NaN."""
        try:
            return parse_numbers(self.cells, self.decimal)
        except NotANumberError as error:
            raise self.error(self.cells.index(error.cell), error.reason) from None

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
        cells, chosen = list(self.cells), rows.tolist()
        lines = array("l", map(self.lines.__getitem__, chosen)) if self.lines else ()
        return replace(self, lines=lines, cells=list(map(cells.__getitem__, chosen)))

    def error(self, index: int, problem: str) -> InputError:
        line = self.lines[index] if self.lines else None
        if cell := self.cells[index]:
            return InputError(self.source, f"{self.name} {excerpt(cell)} {problem}", line)
        # Whatever else could be said of an empty cell would hide the cause.
        problem = problem if problem.startswith("is empty") else "is empty. Fill it in."
        return InputError(self.source, f"{self.name} {problem}", line)

    def heading_error(self, problem: str) -> InputError:
        return InputError(self.source, f"the heading {excerpt(self.name)} {problem}", self.top)


class Sheet:
    """Delimited text. Only the first rows and the columns asked for are kept in memory.

    Unless it is read `verbatim`, a row of units joins the headings above it, and a last row of
    totals is left out, as `notes` then says.
    """

    def __init__(self, text: Text, most_rows: int = MAX_ROWS, verbatim: bool = False) -> None:
        self.source, self._most_rows = text.source, most_rows
        self.text = self._without_totals = text
        self._delimiter = find_delimiter(text.content)
        self.notes: tuple[str, ...] = ()
        if not verbatim and (end := extra_rows.start_of_totals(text.content, self._delimiter)):
            self._without_totals = replace(text, content=text.content[:end])
            line = self._without_totals.content.count("\n") + 1
            self.notes = (f"Left out the totals on line {line}.",)
        first = list(islice(self._records(), _HEAD_ROWS))
        # A table that does not start in the first column has an empty margin.
        self._margin = min((_leading_blanks(cells) for _, cells in first), default=0)
        self.head = [Row(line, tuple(map(_trim, cells[self._margin :]))) for line, cells in first]
        self._unit_lines = {} if verbatim else self._join_units()
        seen = decimal_mark(*(row.cells for row in self.head))
        self._decimal = seen or ("," if self._delimiter == ";" else None)

    def _join_units(self) -> dict[int, int]:
        """Returns the line of the units, by that of their headings."""
        rows = [row.cells for row in self.head]
        for at in range(len(rows) - 2):
            if joined := extra_rows.headings_with_units(rows[at], rows[at + 1], rows[at + 2 :]):
                self.head[at] = Row(self.head[at].line, joined)
                return {self.head[at].line: self.head.pop(at + 1).line}
        return {}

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
            is_index = not position and all(map(str.isdigit, cells))  # as pandas writes an index
            if heading or (any(cells) and not is_index):
                names.append(excerpt(heading or f"column {position + 1}"))
        if names:
            noun = "column" if len(names) == 1 else "columns"
            notes.add(f"Left out the {noun} {some(names, _MOST_NAMED)}. {hint}".strip())

    def cell(self, row: Row, index: int, name: str) -> Column:
        return Column(self.source, name, [row.line], [row[index]], self._decimal)

    def number(self, row: Row, index: int, name: str, low: float, high: float) -> float:
        return float(self.cell(row, index, name).numbers_within(low, high)[0])

    def columns(self, header: Row, wanted: Iterable[int | None]) -> dict[int, Column]:
        """The wanted columns of the rows below `header`, by position."""
        [whole] = self.batches(header, wanted, self._most_rows + 1)
        return whole

    def batches(
        self, header: Row, wanted: Iterable[int | None], rows: int = _BATCH_ROWS
    ) -> Iterator[dict[int, Column]]:
        """The same, some rows at a time."""
        places = sorted({place for place in wanted if place is not None})
        body, chunks = self._body(header, places[-1] + 1), -(-rows // CHUNK_ROWS)
        if not (batch := self._batch(header, places, islice(body, chunks))):
            raise InputError(self.source, "has no rows below its heading. Add some.", header.line)
        while batch:
            yield batch
            batch = self._batch(header, places, islice(body, chunks))

    def _batch(
        self, header: Row, wanted: Sequence[int], body: Iterator[_Chunk]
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
        return {
            index: Column(self.source, names[index], lines, texts, decimal, header.line or None)
            for index, texts in cells.items()
        }

    def _body(self, header: Row, needed: int) -> Iterator[_Chunk]:
        width, least = self._margin + len(header.cells), self._margin + needed
        line = top = self._unit_lines.get(header.line, header.line)
        widths, body = [0, 0], dropwhile(lambda entry: entry[0] <= top, self._records())
        allowed = islice(body, self._most_rows)
        while chunk := list(islice(allowed, CHUNK_ROWS)):
            lines, records = zip(*chunk, strict=True)
            line, widths = lines[-1], [widths[-1], *map(len, records)]
            if max(widths[1:]) > width or min(widths[1:]) < least:
                records = tuple(self._fitted(*row, width, least) for row in chunk)
            yield lines, records
        if beyond := next(body, None):
            problem = f"has over {self._most_rows:,} rows, which is the limit. Shorten it."
            raise InputError(self.source, problem, beyond[0])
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

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(
            self._without_totals.lines(), delimiter=self._delimiter, skipinitialspace=True
        )
        line = 1
        try:
            for record in reader:
                if record and (record[0].strip() or any(map(str.strip, record))):
                    yield line, record
                line = reader.line_num + 1
        except csv.Error:
            problem = "has a quote that never closes, or an endless cell. Correct the row."
            raise InputError(self.source, problem, line) from None


def _trim(cell: str) -> str:
    return cell.strip().strip("\u200b")


def _leading_blanks(cells: Sequence[str]) -> int:
    return next(index for index, cell in enumerate(cells) if cell.strip())
