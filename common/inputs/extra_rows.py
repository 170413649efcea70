"""What people write around a table's values: a row of units above them, and totals below."""

import csv
import re
from collections.abc import Sequence

_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d")
_TOTAL = re.compile(r"(?:(?:grand )?totals?|sum):?", re.IGNORECASE)
_UNIT = re.compile(
    r"""[(\[][^\d].{0,24}[)\]]
    | (?!n/a$)(?:[^\W\d]|[$€£¢])[\w $]{0,12}/[^\W\d][\w^ ]{0,8}  # a ratio
    | [kmg]?w(?:h|p|atts)? | [kmgt]?bps | [rq]ps | [mu\u00b5]?s | mph | knots | kts? | cf | [%$€£¢]
    | \u00b0\ ?[nsew]? | deg(?:rees)? | count | utc[-+\d:]* | gmt
    | (?:[ymdhs]{2,4}[-/.: T]?){2,6}  # the form of a date
    """,
    re.IGNORECASE | re.VERBOSE,
)
_LONGEST_ROW = 2**16


def headings_with_units(
    headings: Sequence[str], units: Sequence[str], below: Sequence[Sequence[str]]
) -> tuple[str, ...] | None:
    """The headings with their units in brackets, or None if `units` may be no row of units."""
    stated = {place: unit for place, unit in enumerate(units) if unit.strip("-")}
    if not all(map(_UNIT.fullmatch, stated.values())) or any(map(_NUMBER.match, headings)):
        return None
    if not all(place < len(headings) and headings[place] for place in stated):
        return None
    # Routers may be called `s` and `eu/ams`, but their columns then hold no numbers.
    cells = (row[place] for row in below for place in stated if place < len(row))
    if stated and not any(map(_NUMBER.match, cells)):
        return None
    return tuple(
        f"{heading} ({stated[place].strip('()[]')})" if place in stated else heading
        for place, heading in enumerate(headings)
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
