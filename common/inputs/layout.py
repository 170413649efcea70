"""Which columns of a table hold series by time and place, whether it is long or wide."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from common.inputs.clock import Clock
from common.inputs.headings import SITE, UNIT, folded, read_heading
from common.inputs.sheet import Row, Sheet

ZONE = ("zone", "zoneid", "gridzone", "balancingauthority", "ba", "bacode", "region", "regioncode")
# Grafana heads its column of series' names with one of these.
_SERIES = ("series", "metric", "name")
_LABELS = re.compile(r"[^{]*\{(.*)\}[^(\[]*?\)*\s*([(\[][^{}]*)?")
_LABEL = re.compile(r'=\s*"*([^"]*?)"*\s*(?:,\s*\w+\s*(?==)|$)')
_WORD = re.compile(r"[^\s_:,]+")
_LONGEST = 400

IsPlace = Callable[[str], bool]


@dataclass(frozen=True)
class Measure:
    """What a heading says of its amounts.

    `factor` converts them, and is None with no unit or with `wrong_units`. An amount `per_step`,
    such as an energy, is divided by the step's hours.
    """

    kind: str = ""
    factor: float | None = None
    per_step: bool = False
    is_share: bool = False
    wrong_units: tuple[str, ...] = ()


ReadMeasure = Callable[[str], Measure | None]


@dataclass(frozen=True)
class Layout:
    """What each column of a table of series holds.

    `amounts` has the place and the measure of each column of amounts. In a long table that place is
    empty, and the column at `naming` has each row's site, or its zone if `by_zone`. `unit` is the
    position of a column of units.

    A provider's reader may rename the `header`, and set the `utc_offset` and the `decimal` mark
    that its docs state. `as_written` keeps the file's own headings.
    """

    header: Row
    clock: Clock
    amounts: Mapping[int, tuple[str, Measure]]
    naming: int | None
    by_zone: bool
    unit: int | None
    as_written: Row
    utc_offset: float | None = None
    decimal: str | None = None

    @property
    def read(self) -> set[int]:
        """The positions of all columns that are read."""
        more = (place for place in (self.naming, self.unit) if place is not None)
        return {*self.clock.positions.values(), *self.amounts, *more}


def find_layout(sheet: Sheet, measure: ReadMeasure, is_place: IsPlace) -> Layout | None:
    """The layout under the first row that names a time and an amount, if any does."""
    for row in sheet.head:
        if layout := layout_of(sheet, row, measure, is_place):
            return layout
    return None


def layout_of(sheet: Sheet, header: Row, measure: ReadMeasure, is_place: IsPlace) -> Layout | None:
    if (clock := Clock.find(sheet, header)) is None:
        return None
    site, unit = header.find((*SITE, *_SERIES)), header.find(UNIT)
    naming = header.find(ZONE) if site is None else site
    taken = {*clock.positions.values(), naming, unit}
    amounts = {}
    for position, cell in enumerate(header.cells):
        if not cell or position in taken:
            continue
        ways = _splits(cell[:_LONGEST], is_place) if naming is None else [("", cell)]
        for place, rest in ways:
            if found := measure(rest):
                amounts[position] = place, found
                break
    by_zone = site is None and naming is not None
    return Layout(header, clock, amounts, naming, by_zone, unit, header) if amounts else None


def labelled_place(cell: str, is_place: IsPlace) -> str | None:
    """The place among the labels of a Prometheus series, as in `{site="Atlanta"}`."""
    labels = _LABELS.fullmatch(cell[:_LONGEST])
    return next(filter(is_place, _LABEL.findall(labels[1])), None) if labels else None


def stated_units(
    heading: str, suffix: str, meanings: Mapping[str, object]
) -> tuple[str, tuple[str, ...]]:
    """The unit that ends a heading's name or stands in its brackets, and any wrong units.

    The wrong ones are an unknown unit, or several that disagree. The unit is then empty.
    """
    remarks = [remark for remark in read_heading(heading).remarks if remark != "-"]
    spelled = (suffix, *("percent" if remark == "%" else folded(remark) for remark in remarks))
    units = tuple({meanings[unit]: unit for unit in spelled if unit in meanings}.values())
    return (units[0], ()) if len(units) == 1 else ("", units or tuple(remarks[:1]))


def _splits(cell: str, is_place: IsPlace) -> Iterator[tuple[str, str]]:
    """Each way to read a heading as a place and the rest, the likeliest first."""
    if labels := _LABELS.fullmatch(cell):
        if place := labelled_place(cell, is_place):
            yield place, labels[2] or ""
        return
    if is_place(cell):
        yield cell, ""
    yield "", cell
    words = list(_WORD.finditer(cell))
    brackets = re.search(r"\s*[(\[][^(\[]*$", cell)
    end = brackets.start() if brackets else len(cell)
    for cut in sorted({end, *(word.end() for word in words)}, reverse=True):
        if is_place(cell[:cut]):
            yield cell[:cut], cell[cut:]
    for cut in (word.start() for word in words[1:] if word.start() < end):
        if is_place(cell[cut:end]):
            yield cell[cut:end], cell[:cut] + cell[end:]
