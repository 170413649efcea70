"""Converts JSON that holds a series to a table."""

import csv
import io
import json
import re
from collections.abc import Iterator, Mapping
from itertools import zip_longest
from typing import Any

from common.errors import InputError
from common.inputs.headings import UNIT
from common.inputs.limits import MAX_BYTES, too_large
from common.inputs.sheet import Sheet
from common.inputs.text import Text

_JSON = re.compile(r'\s*(?:\[\s*)?\{\s*"')
_MOST_COLUMNS = 500
_UNIT_KEYS = (*UNIT, "uom", "unit_of_measurement")
_ABOUT = ("meta", "metadata", "attributes")
# This fact holds the dotted key of the series. No file's own key begins with a dot.
_SERIES_AT = ".series"


def is_json(text: Text) -> bool:
    return bool(_JSON.match(text.content))


def _as_table(text: Text) -> tuple[Text, dict[str, str]]:
    """The longest list of records or set of lists as CSV, and the single values by dotted key."""
    try:
        leaves = dict(_leaves(json.loads(text.content)))
        lists = {key: leaf for key, leaf in leaves.items() if isinstance(leaf, list) and leaf}
        longest = max(lists, key=lambda key: len(lists[key]), default="")
        headings, rows = _rows(lists, longest) if lists else ([], iter(()))
    except json.JSONDecodeError as error:
        problem = f"is not whole JSON ({error.msg}). Download it again."
        raise InputError(text.source, problem, error.lineno) from None
    except (RecursionError, ValueError):
        raise InputError(text.source, "is JSON of a kind that no source writes.") from None
    if not 0 < len(headings) <= _MOST_COLUMNS:
        reason = f" It says: {str(leaves['reason'])[:200]}" if "reason" in leaves else ""
        raise InputError(text.source, f"is JSON with no series in it. Download it again.{reason}")
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n", quoting=csv.QUOTE_ALL)
    writer.writerow(key.rpartition(".")[2] for key in headings)
    for row in rows:
        writer.writerow(row)
        if out.tell() > MAX_BYTES:
            raise too_large(text.source, verb="expands to")
    facts = {key: str(leaf) for key, leaf in leaves.items() if not isinstance(leaf, list)}
    facts[_SERIES_AT] = longest
    return Text(f"{text.source} as a table", out.getvalue(), text.notes), facts


def sheet_and_facts(text: Text) -> tuple[Sheet, dict[str, str]]:
    """The table in a file, and its single values if it is JSON."""
    table, facts = _as_table(text) if is_json(text) else (text, {})
    return Sheet(table), facts


def unit_beside(facts: Mapping[str, str], heading: str) -> str | None:
    """The unit that a JSON file states for a heading, or else the nearest one around its series."""
    around = [parent.casefold() for parent in facts.get(_SERIES_AT, "").split(".")[:-1]]
    by_depth = {}
    for key, unit in facts.items():
        *parents, name = key.casefold().split(".")
        if parents and parents[-1].endswith(UNIT) and name == heading.casefold():
            return unit
        parents = [parent for parent in parents if parent not in _ABOUT]
        if name in _UNIT_KEYS and parents == around[: len(parents)]:
            by_depth[len(parents)] = unit
    return by_depth[max(by_depth)] if by_depth else None


def _rows(lists: Mapping[str, list[Any]], longest: str) -> tuple[list[str], Iterator[Any]]:
    if isinstance(lists[longest][0], dict):
        records = [dict(_leaves(record)) for record in lists[longest]]
        headings = list(dict.fromkeys(key for record in records for key in record))
        return headings, ([record.get(key) for key in headings] for record in records)
    headings = [key for key in lists if key.rpartition(".")[0] == longest.rpartition(".")[0]]
    return headings, zip_longest(*(lists[key] for key in headings))


def _leaves(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if not isinstance(value, dict):
        yield key, value
        return
    for name, inner in value.items():
        yield from _leaves(inner, f"{key}.{name}" if key else name)
