"""Which columns of a table hold series by time and place, whether it is long or wide."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

from common.errors import InputError
from common.inputs.amount_headings import Headed, HeadingReader
from common.inputs.clock import Clock
from common.inputs.column_names import headings_in, how_to_name, listed
from common.inputs.dates import holds_stamp
from common.inputs.headings import SITE, UNIT, label
from common.inputs.measures import Measure
from common.inputs.sheet import Row, Sheet

ZONE = ("zone", "zoneid", "gridzone", "balancingauthority", "ba", "bacode", "region", "regioncode")
# Grafana heads its column of series' names with one of these. A name may be a place.
_SERIES = ("series", "metric", "name")
# These head names that are no places, and whose values Home Assistant heads `state`.
_SENSOR = ("entityid", "sensor", "sensorid")
_STATE = "state"
# A grid's operator heads its kinds of plant with this.
_PLANT = ("productiontype",)

Key = TypeVar("Key", bound=Hashable)


class UnknownHeadingsError(InputError):
    """No row of a table names a time and an amount."""


@dataclass(frozen=True)
class Layout:
    """What each column of a table of series holds.

    `amounts` has the place and the measure of each column of amounts. In a long table the column at
    `naming` has each row's site, zone or series. `unit` is the position of a column of units. With
    `by_words`, no heading was a plain one, and the columns were chosen by their words.

    A provider's reader may rename the `header`, and set the `utc_offset` and the `decimal` mark
    that its docs state. `as_written` keeps the file's own headings.
    """

    reader: HeadingReader
    header: Row
    clock: Clock
    amounts: Mapping[int, Headed]
    naming: int | None
    unit: int | None
    as_written: Row
    by_words: bool = False
    utc_offset: float | None = None
    decimal: str | None = None

    @property
    def read(self) -> set[int]:
        """The positions of all columns that are read."""
        more = (place for place in (self.naming, self.unit) if place is not None)
        return {*self.clock.positions.values(), *self.amounts, *more}

    @property
    def by_zone(self) -> bool:
        return self._is_named_by(ZONE)

    def series_in(self, position: int, names: Sequence[str]) -> dict[str, Headed]:
        """The place and the measure that each name in the `naming` column has in a column.

        A series' name is read as a heading would be. Names of other quantities are left out.
        """
        column = self.amounts[position]
        if self.naming is None:
            return dict.fromkeys(names, column)
        are_no_places = self._is_named_by((*_SENSOR, *_PLANT))
        are_series = are_no_places or self._is_named_by(_SERIES)
        headings = [
            name for name in names if (are_series or "{" in name) and not self.reader.is_place(name)
        ]
        found = {
            name: Headed(own.place or column.place, _merged(own.measure, column.measure))
            for name, own in self.reader.read(headings, with_place=True, by_words=True).items()
        }
        if are_no_places and not found and len(names) == 1 and self._names_its_quantity(position):
            return dict.fromkeys(names, column)
        # Beside the name of a quantity, an unknown name is another one. Elsewhere it is a place.
        only_places = not are_no_places and all(own.place for own in found.values())
        for name in names:
            if name not in found and (only_places or self.reader.is_place(name)):
                found[name] = Headed(name or column.place, column.measure)
        return preferred(found)

    def _is_named_by(self, labels: Sequence[str]) -> bool:
        return self.naming is not None and label(self.header[self.naming]) in labels

    def _names_its_quantity(self, position: int) -> bool:
        return label(self.header[position]) != _STATE or self.amounts[position].measure.is_named


def find_layout(sheet: Sheet, reader: HeadingReader) -> Layout | None:
    """The layout under the first row that names a time and an amount, if any does.

    Headings are judged by their words only if none is plain, since words can mislead.
    """
    for by_words in (False, True):
        for row in sheet.head:
            # A row of values may hold such words too, as a series' name.
            if by_words and holds_stamp(row.cells):
                continue
            if layout := layout_of(sheet, row, reader, by_words):
                return layout
    return None


def layout_of(
    sheet: Sheet, header: Row, reader: HeadingReader, by_words: bool = False
) -> Layout | None:
    if (clock := Clock.find(sheet, header)) is None:
        return None
    naming, unit = header.find((*SITE, *_SERIES, *ZONE, *_PLANT)), header.find(UNIT)
    # Beside columns that name their quantity, a sensor's name only says where the rows are from.
    if naming is None and header.find((_STATE, "value")) is not None:
        naming = header.find(_SENSOR)
    of_sensors = naming is not None and label(header[naming]) in _SENSOR
    taken = {*clock.positions.values(), naming, unit}
    cells = {n: cell for n, cell in enumerate(header.cells) if n not in taken}
    found = reader.read(list(cells.values()), with_place=naming is None, by_words=by_words)
    amounts = {n: found[cell] for n, cell in cells.items() if cell in found}
    if of_sensors and (state := header.find([_STATE])) is not None:
        amounts.setdefault(state, Headed("", Measure()))
    if not amounts:
        return None
    return Layout(reader, header, clock, preferred(amounts), naming, unit, header, by_words)


def unknown_headings(sheet: Sheet, reader: HeadingReader, problem: str) -> InputError:
    """The error for a table with no layout. It lists the columns, and says how to name one."""
    timed = [row for row in sheet.head if Clock.find(sheet, row)]
    names = headings_in(timed or sheet.head)
    line = next((row.line for row in timed or sheet.head if set(names) <= set(row.cells)), None)
    fix = how_to_name(reader.amounts.key, names, reader.amounts.example_unit)
    if not timed:
        fix = f"It has {listed(names)}, and none of those holds dates."
    return UnknownHeadingsError(sheet.source, f"{problem} {fix}", line)


def preferred(found: Mapping[Key, Headed]) -> dict[Key, Headed]:
    """The series to read, where several tell of the same output or demand.

    Of one place's, the named ones come first. Then a kind comes before all kinds together, a whole
    before its parts, and a rate before an amount. Series that tie are all kept.
    """
    by_place: defaultdict[str, set[_Role]] = defaultdict(set)
    for place, measure in found.values():
        by_place[place].add(_Role.of(measure))
    return {
        key: own
        for key, own in found.items()
        if not _Role.of(own.measure).gives_way_among(by_place[own.place])
    }


class _Role(NamedTuple):
    """What decides between a place's series. There are few roles, however many the series."""

    kind: str
    part: str
    is_amount: bool
    is_named: bool
    is_vague: bool

    @classmethod
    def of(cls, measure: Measure) -> "_Role":
        part = "" if measure.is_named else measure.part
        return cls(measure.kind, part, measure.is_amount, measure.is_named, measure.is_vague)

    def gives_way_among(self, roles: Collection["_Role"]) -> bool:
        if self.is_named:
            return False
        if self.is_vague and any(not role.is_vague and not role.is_named for role in roles):
            return True
        has_whole_kind = any(role.kind and not role.part for role in roles)
        rivals = (role for role in roles if role.is_named or role.is_vague == self.is_vague)
        return any(self._gives_way_to(role, has_whole_kind) for role in rivals)

    def _gives_way_to(self, other: "_Role", has_whole_kind: bool) -> bool:
        if self.kind and other.kind and self.kind != other.kind:
            return False
        if other.is_named:
            return True
        if self.kind == other.kind:
            if bool(self.part) != bool(other.part):
                return bool(self.part)
            return self.part == other.part and self.is_amount and not other.is_amount
        # A total gives way to the kinds, unless all that they hold is a part of one.
        return has_whole_kind if other.kind else not has_whole_kind


def _merged(name: Measure, column: Measure) -> Measure:
    """The measure of a series in a long table. What its name leaves open, its column says."""
    if column.unit_is_named or (column.unit and not name.unit_is_named and not name.unit):
        name = replace(name, unit=column.unit, wrong_units=(), unit_is_named=column.unit_is_named)
    return replace(
        name,
        kind=column.kind or name.kind,
        wrong_units=name.wrong_units or (() if name.unit else column.wrong_units),
        decimal=name.decimal or column.decimal,
        keep_spikes=name.keep_spikes or column.keep_spikes,
        hint=max(name.hint, column.hint),
        counter=name.counter if column.counter is None else column.counter,
        reversed=name.reversed if column.reversed is None else column.reversed,
    )
