"""Which columns of a table hold carbon intensity or prices, and for which place."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

from common.errors import InputError, excerpt
from common.inputs.clock import ANY_HOUR, Clock
from common.inputs.column_names import headings_in, how_to_name, named_among
from common.inputs.dates import holds_stamp
from common.inputs.promql import parse_query
from common.inputs.records import unit_beside
from common.inputs.sheet import Row, Sheet
from common.named_columns import NamedColumn
from common.notes import Notes
from controller.inputs.grid.kind import Kind
from controller.inputs.grid.providers import Provider
from controller.scenario.model import Scenario
from controller.world.sites import site_key

_LONGEST_UNIT_WORDS = 5


class Found(NamedTuple):
    """The headings to read by, and the place of each column of amounts, by its position.

    `named` are the scenario's entries that chose those columns, if any did.
    """

    header: Row
    amounts: dict[int, str]
    provider: Provider
    named: Sequence[NamedColumn] = ()


@dataclass(frozen=True)
class ColumnFinder:
    """Finds one kind's columns.

    `facts` are a JSON file's single values, and `places` the keys of sites and zones, which may
    head a column each. A column that is read `elsewhere` belongs to another kind.
    """

    kind: Kind
    scenario: Scenario
    facts: Mapping[str, str]
    places: Collection[str]
    elsewhere: Callable[[str], bool]

    def find(self, sheet: Sheet, notes: Notes) -> Found:
        kind = self.kind
        named = (self._named(row) for row in sheet.head)
        headed = (self._headed(sheet, row, notes) for row in sheet.head)
        if found := next(filter(None, chain(named, headed)), None):
            notes.extend(found.provider.notes)
            return found
        fix = how_to_name(f"{kind.key}.columns", headings_in(sheet.head), kind.example_unit)
        raise InputError(
            sheet.source,
            f"needs the heading {kind.heading}, and any of site, zone, hour and time. "
            f"If it has a column for each zone, name those in {kind.key}.zones. {fix}",
        )

    def _named(self, row: Row) -> Found | None:
        key = f"{self.kind.key}.columns"
        by_heading = named_among(self.kind.section(self.scenario).columns, row.cells, key)
        named = {n: by_heading[cell] for n, cell in enumerate(row.cells) if cell in by_heading}
        if not named or holds_stamp(row.cells):
            return None
        provider = self.kind.provider_of(row, self.facts)
        cells = [self._restated(cell) for cell in provider.header.cells]
        amounts = {}
        for n, column in named.items():
            place = self.kind.place_in(cells[n], self.places) or ""
            amounts[n] = column.site or (place if site_key(place) in self.places else "")
            if column.unit and not self.kind.has_unit(f"({column.unit})"):
                problem = f"the unit {excerpt(column.unit)} is not known."
                raise InputError(key, f"{problem} Give one such as {self.kind.example_unit}.")
            if column.unit:
                cells[n] = f"{self.kind.noun} ({column.unit})"
        return Found(Row(row.line, tuple(cells)), amounts, provider, list(named.values()))

    def _headed(self, sheet: Sheet, row: Row, notes: Notes) -> Found | None:
        kind = self.kind
        provider = kind.provider_of(row, self.facts)
        header = Row(row.line, tuple(map(self._restated, provider.header.cells)))
        candidates = kind.candidates(header)
        is_title = not any(row.cells[1:]) and any(first[1] for first in sheet.below(row)[:1])
        if candidates and not is_title:
            header, chosen = kind.choose(row, header, candidates, self.scenario, notes)
            return Found(header, {chosen: self.facts.get("meta.region", "")}, provider)
        by_column = {
            n: place
            for n, cell in enumerate(header.cells)
            if (place := kind.place_in(cell, self.places)) is not None and not self.elsewhere(cell)
        }
        if by_column and (Clock.find(sheet, header) or header.find(ANY_HOUR) is not None):
            return Found(header, by_column, provider)
        return None

    def _restated(self, heading: str) -> str:
        """A heading in plain words, with the unit that its metric or its JSON file states."""
        kind = self.kind
        if query := parse_query(heading):
            words = re.split(r"[_: ]", query.metric)
            endings = (f"({' '.join(words[-n:])})" for n in range(_LONGEST_UNIT_WORDS, 0, -1))
            unit = query.remark or next(filter(kind.has_unit, endings), "")
            place = next((label for label in query.labels if site_key(label) in self.places), "")
            if query.is_computed and not query.remark:
                unit = ""
            # A metric with no unit of this kind may measure anything.
            is_own = unit or (place and (not query.metric or kind.is_own(query.metric)))
            return f"{place or kind.noun} {unit}".strip() if is_own else heading
        stated = unit_beside(self.facts, heading)
        if not (stated and kind.has_unit(f"({stated})")) or kind.has_unit(heading):
            return heading
        is_amount = kind.is_own(heading) or site_key(heading) in self.places
        return f"{heading} ({stated})" if is_amount else heading
