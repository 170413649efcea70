"""Stamps that give a row's step as `from - to`."""

import re
from collections.abc import Sequence
from typing import Literal

_ZONE_IN_CELL = r"(?: ?\((?P<{}>[^()]{{1,40}})\))?"
# The start of a span ends in a time of day. A bare hyphen after that would begin an offset.
_SPAN = re.compile(
    r"(?P<start>.{0,30}?\d:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?(?:z|[-+]\d\d:?\d\d)?)"
    + _ZONE_IN_CELL.format("zone")
    + r"(?: (?:-|to) | ?[\u2013\u2014/] ?)(?P<end>[^:]{0,30}\d:\d\d[^()]{0,20}?)"
    + _ZONE_IN_CELL.format("last_zone"),
    re.IGNORECASE,
)
_TIGHT_SPAN = re.compile(r"(?P<start>.{0,30}?(?<![\d:])(?P<clock>\d\d?:\d\d))-(?P<end>\d\d?:\d\d)")


def are_spans(cells: Sequence[str]) -> bool:
    """Whether a column's cells give each step as `from - to`.

    `05:00-06:00` could be a time with its offset, so that form counts only if the first two join.
    """
    if cells and _SPAN.fullmatch(cells[0]):
        return True
    tight = [found for cell in cells[:2] if (found := _TIGHT_SPAN.fullmatch(cell))]
    if len(tight) < 2 or tight[0]["end"] == tight[1]["end"]:
        return False
    return tight[0]["end"] == tight[1]["clock"] or tight[1]["end"] == tight[0]["clock"]


def zones_of_spans(cells: Sequence[str]) -> list[str] | None:
    """The time zone that each span names in brackets, or None if the first names none."""

    def zone_of(cell: str) -> str:
        found = _SPAN.fullmatch(cell)
        return (found["zone"] or found["last_zone"] or "") if found else ""

    return list(map(zone_of, cells)) if zone_of(cells[0]) else None


def span_edges(cells: Sequence[str], edge: Literal["start", "end"]) -> Sequence[str]:
    """The start or the end of each `from - to` stamp. Any other cell stays as it is."""
    if not are_spans(cells):
        return cells
    spans = ((_SPAN.fullmatch(cell) or _TIGHT_SPAN.fullmatch(cell), cell) for cell in cells)
    return [found[edge] if found else cell for found, cell in spans]
