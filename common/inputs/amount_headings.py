"""Reads a heading as a place and a measure: in plain words, as a query, or by its words."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from common.errors import InputError, excerpt
from common.inputs.column_names import named_among
from common.inputs.headings import folded, label, outside_brackets, words_of
from common.inputs.measures import COUNT, Amounts, Hint, Measure, spelled_unit, stated_unit
from common.inputs.promql import Query, parse_query
from common.inputs.records import unit_beside
from common.named_columns import DemandColumn, OutputColumn

_WORD = re.compile(r"[^\s_:,]+")
_LONGEST = 400
_LONGEST_UNIT_WORDS = 3
# Prometheus ends the names of its counters with these.
_COUNTER_SUFFIXES = ("total", "count", "sum")
# A metric that ends in one of these base units measures something else.
_OTHER_UNITS = {"bytes", "bits", "seconds", "volts", "amperes", "celsius", "hertz", "meters"}
_STRONG_HINTS = {"cumulative", "cumulated", "accumulated", "lifetime", "counter", "odometer"}
_WEAK_HINTS = {"total", "tot", "today", "daily", "meter", "metering", "reading", "sum"}

IsPlace = Callable[[str], bool]


class Headed(NamedTuple):
    """A series' place, which is empty if none is named, and its measure."""

    place: str
    measure: Measure


@dataclass(frozen=True)
class HeadingReader:
    """Reads the headings of one file, and the names of the series in a long table.

    `named` are the scenario's columns, and `used` collects the names of those that were found.
    `facts` are a JSON file's single values.
    """

    amounts: Amounts
    is_place: IsPlace
    named: Sequence[DemandColumn] = ()
    facts: Mapping[str, str] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)

    def read(self, cells: Sequence[str], with_place: bool, by_words: bool) -> dict[str, Headed]:
        """What each heading names, leaving out those of other quantities.

        A heading that is not plain is read only if the scenario names it, or `by_words`.
        """
        named = named_among(self.named, cells, self.amounts.key)
        is_place = self.is_place if with_place else lambda _: False
        found = {
            cell: self._read_one(cell[:_LONGEST], named.get(cell), is_place, by_words)
            for cell in filter(None, cells)
        }
        return {cell: headed for cell, headed in found.items() if headed}

    def _read_one(
        self, cell: str, column: DemandColumn | None, is_place: IsPlace, by_words: bool
    ) -> Headed | None:
        if query := parse_query(cell):
            place = next(filter(is_place, query.labels), "")
            measure = self._queried(query)
            is_plain = self.amounts.plain(query.metric) is not None
            is_fitting = self._fits(words_of(query.metric), measure)
            found = Headed(place, replace(measure, is_vague=not (is_fitting or is_plain)))
            fits = bool(place) or (by_words and is_fitting)
        elif plain := self._plain(cell, is_place):
            found, fits = plain, True
        elif by_words or column:
            splits = _splits(cell, is_place)
            place, rest = next((split for split in splits if split[0]), ("", cell))
            found = Headed(place, replace(self._described(rest), unit_is_unclear=True))
            fits = self._fits(words_of(rest), found.measure)
        else:
            return None
        found = Headed(found.place, self._with_stated_unit(found.measure, cell))
        if column:
            return self._as_named(found, column)
        return found if fits else None

    def _plain(self, cell: str, is_place: IsPlace) -> Headed | None:
        for place, rest in _splits(cell, is_place):
            measure = self.amounts.plain(rest)
            # A unit of something else that stands alone, as `[Hz]` does, names no amount.
            if measure and (place or label(rest) or not measure.wrong_units):
                return Headed(place, replace(measure, hint=_hint(rest)))
        return None

    def _described(self, text: str) -> Measure:
        """What the words of any text say, such as those of `sensor.pv_energy_kwh`."""
        tokens = [folded(token) for token in re.split(r"[\W_]+", outside_brackets(text)) if token]
        units = self.amounts.units
        endings = (
            "".join(ending[-length:])
            for ending in (tokens[:-1] if tokens[-1:] == ["total"] else tokens, tokens)
            for length in range(_LONGEST_UNIT_WORDS, 0, -1)
        )
        unit, wrong = stated_unit(text, next(filter(units.__contains__, endings), ""), units)
        kind, part = self.amounts.kind_in(words_of(text))
        return Measure(kind, unit, wrong, part, hint=_hint(text))

    def _queried(self, query: Query) -> Measure:
        words = words_of(query.metric)
        is_counter = bool(words) and words[-1] in _COUNTER_SUFFIXES
        measure = self._described(query.metric)
        # The `_count` of a histogram counts events, whatever it is that its `_sum` adds up.
        last = words[-2:-1] if is_counter and words[-1] != "count" else words[-1:]
        if _OTHER_UNITS.intersection(last):
            measure = replace(measure, unit=None, wrong_units=tuple(last))
        elif query.is_change and not measure.unit:
            # A counter whose name has no unit counts events.
            measure = replace(measure, unit=self.amounts.units.get(COUNT))
        if not measure.kind:
            kinds = {self.amounts.kind_in([value.casefold()])[0] for value in query.labels} - {""}
            measure = replace(measure, kind=kinds.pop() if len(kinds) == 1 else "")
        measure = replace(
            measure,
            window_s=query.window_s,
            hint=Hint.STRONG if words[-1:] == ["total"] else measure.hint,
            counter=False if query.is_change else None,
        )
        if query.is_computed:
            measure = replace(
                measure, unit=None, wrong_units=(), window_s=None, unit_is_unclear=True
            )
        unit, wrong = stated_unit(query.remark, "", self.amounts.units)
        return replace(measure, unit=unit, wrong_units=wrong) if unit or wrong else measure

    def _fits(self, words: Sequence[str], measure: Measure) -> bool:
        if measure.wrong_units or measure.is_share:
            return False
        return self.amounts.fits(words, measure.unit is not None)

    def _with_stated_unit(self, measure: Measure, cell: str) -> Measure:
        """The measure with the unit that a JSON file states beside the series, if it needs one."""
        if measure.unit or measure.wrong_units or not (text := unit_beside(self.facts, cell)):
            return measure
        return replace(measure, unit=self.amounts.units.get(spelled_unit(text)))

    def _as_named(self, found: Headed, column: DemandColumn) -> Headed:
        self.used.add(column.name)
        # Each named column is a part, so that those of two inverters at one site add up.
        measure = replace(found.measure, is_named=True, part=column.name, decimal=column.decimal)
        if column.unit:
            if (unit := self.amounts.units.get(spelled_unit(column.unit))) is None:
                problem = f"the unit {excerpt(column.unit)} is not known."
                raise InputError(self.amounts.key, f"{problem} Give one of {self.amounts.choices}.")
            measure = replace(measure, unit=unit, wrong_units=(), unit_is_named=True)
        if column.counter is not None:
            measure = replace(measure, counter=column.counter)
        if isinstance(column, OutputColumn):
            kind = self.amounts.kind_in([column.kind])[0] if column.kind else measure.kind
            measure = replace(
                measure, kind=kind, reversed=column.reversed, keep_spikes=column.keep_spikes
            )
        return Headed(column.site or found.place, measure)


def _hint(text: str) -> Hint:
    words = words_of(text)
    # In `solar_total`, the word may mean all panels. After a unit or a thing counted, it does not.
    if _STRONG_HINTS.intersection(words) or re.search(r"(wh|s)_total$", text, re.IGNORECASE):
        return Hint.STRONG
    return Hint.WEAK if _WEAK_HINTS.intersection(words) else Hint.NONE


def _splits(cell: str, is_place: IsPlace) -> Iterator[tuple[str, str]]:
    """Each way to read a heading as a place and the rest, the likeliest first."""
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
