"""Columns of amounts, whose unit stands in the heading or in each cell."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from common.arrays import Floats, Ints
from common.errors import InputError, excerpt
from common.inputs.cells import distinct
from common.inputs.headings import UNIT, folded, read_heading
from common.inputs.numbers import is_blank
from common.inputs.sheet import Column, Row
from common.notes import Notes
from common.units import SECONDS_PER_HOUR

_WITH_UNIT = re.compile(r"([^a-zA-Z]*\d(?:[eE][-+]?\d+)?)\s*(?![eE][-+]?\d)((?:[^\W\d_]|%).{0,30})")


@dataclass(frozen=True)
class Quantity:
    """A kind of amount, with the `names` that may head its column.

    `factors` convert each folded spelling of a unit to `unit`. `choices` lists the units for a
    message. With `at_heights`, a heading may state a height, as in `wind_speed_10m`. A `large`
    quantity is often in the thousands, so that its range does not tell what `1,250` means.
    """

    names: tuple[str, ...]
    unit: str
    factors: Mapping[str, float]
    choices: str
    at_heights: bool = False
    large: bool = False

    def named(self, *names: str) -> "Quantity":
        return replace(self, names=names)

    def in_unit(self, unit: str) -> "Quantity":
        size = self.factors[folded(unit)]
        return replace(
            self, unit=unit, factors={name: factor / size for name, factor in self.factors.items()}
        )

    def stated_in(self, cell: str) -> bool:
        """Whether a heading has one of these units in brackets."""
        return any(folded(remark) in self.factors for remark in read_heading(cell).remarks)

    def find(self, headings: Sequence[str]) -> int | None:
        """The position of the heading with the earliest of the names."""
        return next(self.find_all(headings), None)

    def find_all(self, headings: Sequence[str]) -> Iterator[int]:
        found = ((self._split(heading), place) for place, heading in enumerate(headings))
        return (place for _, place in sorted((match[0], place) for match, place in found if match))

    def read(self, column: Column, notes: Notes) -> Floats:
        """A column's values in `unit`, with NaN for an empty cell. An assumed unit is noted."""
        written, factors = self.as_written(column)
        if self.unit and (np.isnan(factors) & ~np.isnan(written)).any():
            notes.add(f"{excerpt(column.name)} has no unit, so it is read as {self.unit}.")
        return written * np.nan_to_num(factors, nan=1)

    def read_within(self, column: Column, low: float, high: float, notes: Notes) -> Floats:
        """A column's values in `unit`. Every one must be present and in range."""
        values = self.read(column, notes)
        if (wrong := ~((values >= low) & (values <= high))).any():
            limits = f"{low:.12g} to {high:.12g} {self.unit}".strip()
            raise column.error(int(wrong.argmax()), f"must be from {limits}. Correct it.")
        return values

    def as_written(self, column: Column) -> tuple[Floats, Floats]:
        """A column's numbers and their units' factors: one factor for all, or one for each cell.

        A factor is NaN where no unit is stated.
        """
        _, written, units, of_row = numbers_and_units(column, self.large)
        headed = self._headed_factor(column)
        factors = []
        for position, unit in enumerate(units):
            if unit and folded(unit) not in self.factors:
                row = int((of_row == position).argmax())
                raise column.error(row, f"is not in {self.choices}. Convert it.")
            factors.append(self.factors[folded(unit)] if unit else headed)
        return written, np.array(factors)[of_row if len(units) > 1 else [0]]

    def _headed_factor(self, column: Column) -> float:
        _, suffix = self._split(column.name) or (0, "")
        remarks = read_heading(column.name).remarks
        known = {
            self.factors[unit_text]
            for unit_text in (suffix, *map(folded, remarks))
            if unit_text in self.factors
        }
        if len(known) > 1:
            raise column.heading_error("names two units. Keep one.")
        if not known and (unknown := [remark for remark in remarks if remark != "-"]):
            raise column.heading_error(
                f"says {excerpt(unknown[0])}, and must be in {self.choices}. Convert it."
            )
        return known.pop() if known else np.nan

    def _split(self, cell: str) -> tuple[int, str] | None:
        """The rank among `names` of a heading's name, and the unit after that name.

        A name with anything else after it is no match, so only brackets can mark an unknown unit.
        """
        heading = read_heading(cell)
        if not heading.name or (heading.height_m and not self.at_heights):
            return None
        for rank, name in enumerate(self.names):
            if heading.name.startswith(name):
                rest = heading.name.removeprefix(name)
                if not rest or (rest in self.factors and len(heading.name) > 1):
                    return rank, rest
        return None


class Split(NamedTuple):
    """A column with its units taken off, and its numbers.

    `units` are the distinct ones in its cells, and `of_row` has each row's position among them. The
    unit of a cell that has none is empty.
    """

    bare: Column
    numbers: Floats
    units: list[str]
    of_row: Ints


def numbers_and_units(column: Column, large: bool = False) -> Split:
    try:
        return Split(column, column.numbers(large), [""], np.zeros(len(column.cells), np.int64))
    except InputError:
        parts = {cell: _number_and_unit(cell) for cell in set(column.cells)}
        if not any(unit for _, unit in parts.values()):
            raise
    bare = replace(column, cells=[parts[cell][0] for cell in column.cells])
    return Split(bare, bare.numbers(large), *distinct(parts[cell][1] for cell in column.cells))


def _number_and_unit(cell: str) -> tuple[str, str]:
    found = _WITH_UNIT.fullmatch(cell[:100])
    return (found[1], found[2]) if found else (cell, "")


def with_units(amounts: Column, units: Column | None) -> Column:
    """The amounts with each row's unit appended, for a table with a column of units."""
    if units is None:
        return amounts
    both = zip(amounts.cells, units.cells, strict=True)
    return replace(
        amounts, cells=["" if is_blank(cell) else f"{cell} {unit}".strip() for cell, unit in both]
    )


def refuse_unit_column(source: str, header: Row) -> None:
    """Refuse a column of units in a table of several quantities, as it could be for any."""
    if (place := header.find(UNIT)) is not None:
        problem = f"has a column {excerpt(header[place])}. Move each unit into its heading."
        raise InputError(source, problem, header.line)


def _rate_factors() -> dict[str, float]:
    prefixes = {"": 1e-6, "k": 1e-3, "kilo": 1e-3, "m": 1, "mega": 1, "g": 1e3, "giga": 1e3}
    prefixes |= {"t": 1e6, "tera": 1e6}
    sizes = {"b": 1, "bit": 1, "bits": 1, "byte": 8, "bytes": 8}
    seconds = ("ps", "sec", "pers", "persec", "persecond")
    factors = {
        prefix + size + second: prefixes[prefix] * sizes[size]
        for prefix, size, second in product(prefixes, sizes, seconds)
    }
    # People name a port's speed with no "per second": 10G, 100 Mbit.
    short = {prefix + size: prefixes[prefix] for prefix in "kmgt" for size in ("", "bit", "bits")}
    return factors | short


def _per_time_factors() -> dict[str, float]:
    spans = {1: ("s", "sec", "second"), 60: ("min", "minute"), 3600: ("h", "hr", "hour")}
    return {"rps": 1.0, "qps": 1.0} | {
        prefix + what + per + span: size / seconds
        for seconds, names in spans.items()
        for (prefix, size), what, per, span in product(
            (("", 1), ("k", 1e3)), ("", "1", "req", "reqs", "requests"), ("", "p", "per"), names
        )
        if what or (per == "per" and not prefix)
    }


def _with_prefixes(sizes: Mapping[str, float]) -> dict[str, float]:
    """Each unit under each prefix, as a multiple of the kilo of the unit whose size is 1."""
    prefixes = {"n": 1e-12, "u": 1e-9, "milli": 1e-6, "": 1e-3, "k": 1.0, "kilo": 1.0}
    prefixes |= {"m": 1e3, "mega": 1e3, "g": 1e6, "giga": 1e6, "t": 1e9}
    return {prefix + unit: prefixes[prefix] * sizes[unit] for prefix in prefixes for unit in sizes}


# Panels are rated at their peak, as in kWp.
_WATTS = dict.fromkeys(("w", "wp", "watt", "watts"), 1.0)
_WATT_HOURS = dict.fromkeys(("wh", "watthour", "watthours"), 1.0)
_JOULES = dict.fromkeys(("j", "joule", "joules"), 1 / SECONDS_PER_HOUR)
POWER = Quantity((), "kW", _with_prefixes(_WATTS), "W, kW or MW", large=True)
ENERGY = Quantity((), "kWh", _with_prefixes(_WATT_HOURS | _JOULES), "Wh, kWh or MWh", large=True)
REQUEST_RATE = Quantity(
    names=(),
    unit="requests a second",
    factors=_per_time_factors(),
    choices="requests a second, a minute or an hour",
    large=True,
)
RATE = Quantity((), "Mbit/s", _rate_factors(), "bit/s or bytes/s, with k, M, G or T", large=True)
DELAY = Quantity(
    ("delay", "latency"), "milliseconds", {"ms": 1, "us": 1e-3, "s": 1000}, "ms, us or s"
)
