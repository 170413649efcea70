"""Finds the columns that a scenario names, and tells the user how to name one."""

import re
from collections.abc import Iterable, Sequence
from typing import TypeVar

from common.errors import InputError, excerpt, some
from common.inputs.sheet import Row
from common.named_columns import NamedColumn
from common.notes import doubt

_MOST_LISTED = 30
_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")

Named = TypeVar("Named", bound=NamedColumn)


def named_among(columns: Sequence[Named], headings: Iterable[str], key: str) -> dict[str, Named]:
    """The entry for each heading that one names. `key` is the scenario's key of the entries.

    An entry may leave out a heading's brackets, if it then still fits only one.
    """
    if not columns:
        return {}
    whole: dict[str, dict[str, None]] = {}
    shortened: dict[str, dict[str, None]] = {}
    for heading in filter(None, headings):
        whole.setdefault(_spelled(heading), {})[heading] = None
        # A row of units adds brackets of its own to a heading.
        for short in (_BRACKETS.sub("", heading), heading.rpartition("(")[0]):
            shortened.setdefault(_spelled(short), {})[heading] = None
    found = {}
    for column in columns:
        exact = whole.get(_spelled(column.name), {})
        fitting = exact or shortened.get(_spelled(column.name), {})
        if len(fitting) > 1 and column.name in fitting:
            fitting = {column.name: None}
        if len(fitting) > 1:
            problem = f"{excerpt(column.name)} fits {listed(list(fitting))}. Write one in full."
            raise InputError(key, problem)
        found.update(dict.fromkeys(fitting, column))
    return found


def _spelled(heading: str) -> str:
    """A heading without case or spacing. Its signs stay, as `A+` and `A-` are two registers."""
    return re.sub(r"[\s_]+", "", heading).casefold() or heading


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
    if not rows:
        return []
    row = max(rows, key=lambda row: sum(cell[:1] not in "0123456789" for cell in row.cells))
    return [cell for cell in row.cells if cell]
