"""Finds the columns that a scenario names, and tells the user how to name one."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

from common.errors import excerpt, some
from common.inputs.headings import folded, label
from common.inputs.sheet import Row
from common.named_columns import NamedColumn
from common.notes import doubt

_MOST_LISTED = 30

Named = TypeVar("Named", bound=NamedColumn)


def naming(columns: Sequence[Named], heading: str, others: Iterable[str] = ()) -> Named | None:
    """The entry that names a heading. One that spells out any of the `others` names only that."""
    for column in columns:
        if folded(column.name) == folded(heading):
            return column
    for column in columns:
        # A row of units adds brackets of its own to a heading.
        if folded(column.name) in (label(heading), folded(heading.rpartition("(")[0] or heading)):
            return None if folded(column.name) in map(folded, others) else column
    return None


def unused_notes(key: str, columns: Sequence[NamedColumn], used: Iterable[str]) -> list[str]:
    """A note on the entries whose names are not among those `used`."""
    found = set(used)
    unused = [excerpt(column.name) for column in columns if column.name not in found]
    if not unused:
        return []
    return [doubt(f"{key} names {some(unused)}, which heads no column. Check the spelling.")]


def listed(names: Sequence[str]) -> str:
    return some([excerpt(name) for name in names], _MOST_LISTED)


def how_to_name(key: str, names: Sequence[str], unit: str) -> str:
    """Sentences that list the columns or series that a file has, and say how to name one."""
    return (
        f"It has {listed(names)}. Name the right one in the scenario, with its unit: "
        f'{key} = {{ name = "...", unit = "{unit}" }}.'
    )


def headings_in(rows: Sequence[Row]) -> list[str]:
    """The likeliest headings in a table's first rows: the most cells that begin with no digit."""
    names = ([cell for cell in row.cells if cell[:1] not in "0123456789"] for row in rows)
    return max(names, key=len, default=[])
