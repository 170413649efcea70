"""What commands print. Users' text is never read as markup."""

import sys
from collections.abc import Iterable, Sequence

from rich.console import Console
from rich.table import Table

out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


def print_json(value: object) -> None:
    from pydantic_core import to_json

    sys.stdout.write(to_json(value, indent=2, inf_nan_mode="null").decode() + "\n")


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        err.print(f"note: {note}", style="yellow")


def print_facts(facts: Iterable[tuple[str, object]]) -> None:
    rows = [(name, value) for name, value in facts if value is not None]
    width = max((len(name) for name, _ in rows), default=0)
    for name, value in rows:
        out.print(f"{name:<{width}}  {value}")


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Columns of numbers are aligned right."""
    cells = [["" if cell is None else str(cell) for cell in row] for row in rows]
    table = Table(box=None, pad_edge=False, header_style="bold")
    for index, heading in enumerate(headings):
        numeric = any(row[index] for row in cells) and all(
            row[index].lstrip("+-")[:1] in "0123456789" for row in cells
        )
        table.add_column(heading, justify="right" if numeric else "left", overflow="fold")
    for row in cells:
        table.add_row(*row)
    # Piped output has no width to fit, and folded cells would only hinder a script.
    console = (
        out if out.is_terminal else Console(markup=False, highlight=False, emoji=False, width=400)
    )
    console.print(table, soft_wrap=False)
