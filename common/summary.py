"""A short summary of something large, as text for a prompt and as HTML for a notebook."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import TypeVar

from common.errors import count, escape_controls

MOST_ROWS, MOST_NOTES = 24, 8
_LONGEST_CELL, _LONGEST_NOTE, _LINE = 60, 500, 100
_Each = TypeVar("_Each")


@dataclass(frozen=True)
class Summary:
    """A table under a `title`, with its `notes`, and a sentence on where the `rest` is.

    The title must make sense alone, since it stands for the whole in a list. Any text may be a
    user's, and of any length. It is cut short, and is never read as markup or obeyed by a terminal.
    """

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[object]]
    notes: Sequence[str] = ()
    rest: str = ""

    def line(self) -> str:
        return f"<{_short(self.title, _LONGEST_NOTE)}>"

    def text(self) -> str:
        padded = []
        for cells, numeric in self._columns():
            width = max(map(len, cells))
            padded.append([cell.rjust(width) if numeric else cell.ljust(width) for cell in cells])
        lines = ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]
        below = (
            textwrap.fill(paragraph, _LINE, subsequent_indent="  ", break_on_hyphens=False)
            for paragraph in self._paragraphs()
        )
        return "\n".join([_short(self.title, _LONGEST_NOTE), *lines, *below])

    def html(self) -> str:
        columns = [
            [
                _element("td" if row else "th", cell, "right" if numeric else "left")
                for row, cell in enumerate(cells)
            ]
            for cells, numeric in self._columns()
        ]
        rows = [f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True)]
        table = (
            f"<table><thead>{''.join(rows[:1])}</thead><tbody>{''.join(rows[1:])}</tbody></table>"
        )
        title = _element("strong", _short(self.title, _LONGEST_NOTE))
        below = "".join(_element("p", paragraph) for paragraph in self._paragraphs())
        # Without these classes, Jupyter would typeset text between two dollar signs as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{title}{table}{below}</div>'

    def _columns(self) -> list[tuple[list[str], bool]]:
        """Each column's heading and cells, and whether they are numbers."""
        if not self.rows:
            return []
        columns = []
        for column in zip(self.headings, *_ends(self.rows, MOST_ROWS), strict=True):
            cells = [_short("" if cell is None else str(cell), _LONGEST_CELL) for cell in column]
            numeric = is_numeric(cells[1:])
            if len(self.rows) > MOST_ROWS:
                cells.insert(1 + MOST_ROWS // 2, "...")
            columns.append((cells, numeric))
        return columns

    def _paragraphs(self) -> list[str]:
        notes = list(dict.fromkeys(self.notes))
        # The last notes are kept too, since a run tells of its broken limits last.
        found = [_short(note, _LONGEST_NOTE) for note in _ends(notes, MOST_NOTES)]
        excess = {"row": len(self.rows) - MOST_ROWS, "note": len(notes) - MOST_NOTES}
        if left_out := [count(n, f"more {noun}") for noun, n in excess.items() if n > 0]:
            found.append(f"Not shown: {' and '.join(left_out)}.")
        return [*found, self.rest] if self.rest else found


def is_numeric(column: Sequence[object]) -> bool:
    """Whether to align a column right: its filled cells begin like numbers, and are not phrases."""
    cells = [str(cell) for cell in column if cell not in (None, "")]
    return bool(cells) and all(
        cell.lstrip("+-")[:1].isdigit() and cell.count(" ") < 2 for cell in cells
    )


def _ends(every: Sequence[_Each], most: int) -> Sequence[_Each]:
    return every if len(every) <= most else [*every[: most // 2], *every[-most // 2 :]]


def _short(text: str, longest: int) -> str:
    """The text on one line. It is cut in the middle, since paths differ mostly at their ends."""
    line = escape_controls(" ".join(text.split()))
    half = (longest - 3) // 2
    return line if len(line) <= longest else f"{line[:half]}...{line[-half:]}"


def _element(tag: str, text: str, side: str = "left") -> str:
    return f'<{tag} style="text-align: {side}">{escape(text)}</{tag}>'
