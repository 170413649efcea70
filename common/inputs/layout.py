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
    """What a heading says of its amounts. `factor` is None with no unit, or with `wrong_units`.

    An amount `per_step`, such as an energy, is divided by the step's hours.
    """

    kind: str = ""
    factor: float | None = None
    per_step: bool = False
    is_share: bool = False
    wrong_units: tuple[str, ...] = ()


ReadMeasure = Callable[[str], Measure | None]


@dataclass(frozen=True)
class Layout:
    """`amounts` has each column's place, which is empty in a long table, and its measure.

    The rest is what a provider's docs say of its files, and the headings `as_written`.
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
        more = (place for place in (self.naming, self.unit) if place is not None)
        return {*self.clock.places.values(), *self.amounts, *more}


def find_layout(sheet: Sheet, measure: ReadMeasure, is_place: IsPlace) -> Layout | None:
    """From the first row that names a time and an amount."""
    return next(
        filter(None, (layout_of(sheet, row, measure, is_place) for row in sheet.head)), None
    )


def layout_of(sheet: Sheet, header: Row, measure: ReadMeasure, is_place: IsPlace) -> Layout | None:
    if (clock := Clock.find(sheet, header)) is None:
        return None
    site, unit = header.find((*SITE, *_SERIES)), header.find(UNIT)
    naming = header.find(ZONE) if site is None else site
    amounts, taken = {}, {*clock.places.values(), naming, unit}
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
    """The unit that ends a name or stands in brackets. Or else an unknown one, or two at odds."""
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
