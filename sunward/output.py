"""What commands print."""

import sys
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path

from rich.table import Table

from common.summary import is_numeric
from emulation.reports.document import Report, claims_table
from sunward.consoles import PlainConsole
from sunward.consoles import err as err
from sunward.consoles import out as out


def print_json(value: object) -> None:
    from pydantic_core import to_json

    text = to_json(value, indent=2, inf_nan_mode="null", fallback=_as_list)
    sys.stdout.buffer.write(text + b"\n")
    sys.stdout.flush()
    out.has_printed_json = True


def _as_list(value: object) -> list[object]:
    """pydantic writes only some sequences, and a range is not among them."""
    if not isinstance(value, Sequence):
        raise TypeError(f"{type(value).__name__} cannot be written as JSON")
    return list(value)


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        err.print(f"note: {note}", style="yellow")


def print_wrapped(text: str, style: str | None = None) -> None:
    """Print text broken between words, with all lines but the first indented."""
    width = min(out.width, 100)
    lines = textwrap.wrap(
        text, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )
    out.print("\n".join(lines), style=style)


def print_facts(facts: Iterable[tuple[str, object]]) -> None:
    rows = [(name, value) for name, value in facts if value is not None]
    width = max((len(name) for name, _ in rows), default=0)
    for name, value in rows:
        out.print(f"{name:<{width}}  {value}")


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], for_reading: bool = False
) -> None:
    """Print a table, with its columns of numbers aligned right.

    A table is fitted to the terminal's width. In a pipe it is not, unless it is `for_reading` by
    people and not by scripts.
    """
    cells = [["" if cell is None else str(cell) for cell in row] for row in rows]
    # Piped output has no width to fit, and folded cells would only hinder a script.
    console = out if out.is_terminal or for_reading else PlainConsole(width=400)
    columns = [[heading, *(row[index] for row in cells)] for index, heading in enumerate(headings)]
    for number, block in enumerate(_blocks(columns, console.width)):
        table = Table(box=None, pad_edge=False, header_style="bold")
        for heading, *column in block:
            table.add_column(
                heading, justify="right" if is_numeric(column) else "left", overflow="fold"
            )
        for row in list(zip(*block, strict=True))[1:]:
            table.add_row(*row)
        if number:
            console.print()
        console.print(table, soft_wrap=False)


def _blocks(columns: list[list[str]], width: int) -> list[list[list[str]]]:
    """Split a table of figures that is too wide into blocks, since a folded number is unreadable.

    Each block repeats the first column. Headings are broken between words to save room.
    """

    def needed(block: list[list[str]]) -> int:
        lines = (("\n".join(column)).split("\n") for column in block)
        return sum(max(map(len, column)) + 2 for column in lines) - 2

    figures = sum(is_numeric(column[1:]) for column in columns)
    if needed(columns) <= width or figures <= len(columns) / 2:
        return [columns]
    blocks = [[columns[0]]]
    for heading, *cells in columns[1:]:
        lines = textwrap.wrap(heading, max([10, *map(len, cells)]), break_long_words=False)
        column = ["\n".join(lines), *cells]
        if len(blocks[-1]) > 1 and needed([*blocks[-1], column]) > width:
            blocks.append([columns[0]])
        blocks[-1].append(column)
    return blocks


def print_report(report: Report) -> None:
    """Print a report's claims if it has any, and otherwise its tables and text."""
    if report.claims:
        claims = claims_table(report.claims, explained=False)
        print_table(claims.headings, claims.rows)
        out.print(f"\n{report.tally} The report has each cause, and the reason for each test.")
        return
    for part in report.parts:
        for table in part.tables:
            print_table(table.headings, table.rows)
            out.print()
        for paragraph in part.text:
            out.print(paragraph)


def save_report(report: Report, page: Path | None, plot: Path | None = None) -> None:
    if page:
        from emulation.reports.page import write_html

        write_html(report, page)
        err.print(f"Wrote {page}")
    if plot:
        from emulation.reports.charts import save_image

        save_image(report.charts, plot)
        err.print(f"Wrote {plot}")
