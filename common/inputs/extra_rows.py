"""What people write around a table's values: a row of units above them, and totals below."""

import csv
import re
from collections.abc import Sequence

_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d")
_TOTAL = re.compile(r"(?:(?:grand )?totals?|sum):?", re.IGNORECASE)
_DATE_FORM = re.compile(r"(?:[ymdhs]{2,4}[-/.:T\s]?){2,6}", re.IGNORECASE)
_UNIT = re.compile(
    _DATE_FORM.pattern
    + r""" | [(\[][^\d].{0,24}[)\]]
    | (?!n/a$)(?:[^\W\d]|[$€£¢])[\w $]{0,12}/[^\W\d][\w^ ]{0,8}  # a ratio
    | [kmg]?w(?:h|p|atts)? | k?hz | k?va?r? | ma | \u00b0[cf] | [kmgt]?bps | [rq]ps
    | [mu\u00b5]?s | mph | knots | kts? | cf | [%$€£¥₹¢]
    | \u00b0\ ?[nsew]? | deg(?:rees)? | count | utc[-+\d:]* | gmt
    """,
    re.IGNORECASE | re.VERBOSE,
)
# Data loggers say what type each channel is, in a row between the names and the units.
_CHANNEL_TYPE = re.compile(r"analog(ue)?|digital|counter|status|gauge", re.IGNORECASE)
_LONGEST_ROW = 2**16


def headings_with_units(rows: Sequence[Sequence[str]]) -> tuple[int, int, tuple[str, ...]] | None:
    """Find a row of units among a table's first rows, and the row of names that it belongs to.

    Returns the positions of the names and of the units, and the names with their units in brackets.
    """
    for units_at in range(1, len(rows) - 1):
        types = [cell for cell in rows[units_at - 1] if cell]
        has_types = units_at > 1 and all(map(_CHANNEL_TYPE.fullmatch, types))
        names_at = units_at - 2 if has_types else units_at - 1
        if joined := _joined(rows[names_at], rows[units_at], rows[units_at + 1 :]):
            return names_at, units_at, joined
    return None


def _joined(
    names: Sequence[str], units: Sequence[str], below: Sequence[Sequence[str]]
) -> tuple[str, ...] | None:
    """The names with their units in brackets, or None if `units` may be no row of units."""
    stated = {place: unit for place, unit in enumerate(units) if unit.strip("-")}
    if not all(map(_UNIT.fullmatch, stated.values())) or any(map(_NUMBER.match, names)):
        return None
    # The form of a date can stand alone over a column of times.
    names = [
        name or ("time" if _DATE_FORM.fullmatch(stated.get(place, "")) else "")
        for place, name in enumerate(names)
    ]
    if not all(place < len(names) and names[place] for place in stated):
        return None
    # Routers may be called `s` and `eu/ams`, but their columns then hold no numbers.
    cells = (row[place] for row in below for place in stated if place < len(row))
    if stated and not any(map(_NUMBER.match, cells)):
        return None
    return tuple(
        f"{name} ({stated[place].strip('()[]')})" if place in stated else name
        for place, name in enumerate(names)
    )


def is_total(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(cell))


def start_of_totals(content: str, delimiter: str) -> int | None:
    """Where the last row begins, if it is named as a total and holds only numbers."""
    tail = content[-_LONGEST_ROW:]
    before, _, last = tail.rstrip(f'\n\t "{delimiter}').rpartition("\n")
    cells = [cell.strip() for cell in next(csv.reader([last], delimiter=delimiter), [])]
    name, *sums = [cell for cell in cells if cell.strip('-" ')] or [""]
    if before and is_total(name.strip('"')) and all(map(_NUMBER.match, sums)):
        return len(content) - len(tail) + len(before) + 1
    return None
