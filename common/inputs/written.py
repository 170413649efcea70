"""A column's cells to values, in the unit that its heading, its cells or its rows state."""

import re
from dataclasses import dataclass, replace

import numpy as np

from common.arrays import Floats, Ints
from common.errors import InputError, excerpt
from common.inputs.cells import distinct
from common.inputs.measures import Amounts, Form, Measure, Unit, spelled_unit
from common.inputs.numbers import two_meanings
from common.inputs.quantities import numbers_and_units
from common.inputs.sheet import Column
from common.notes import Findings, doubt

# Grafana shortens large numbers, as in 1.2K req/s.
_SHORTENED = re.compile(r"([kK]|Mil|M|Bil|B)(?:\s+|$)")
_MULTIPLES = {"k": 1e3, "K": 1e3, "M": 1e6, "Mil": 1e6, "B": 1e9, "Bil": 1e9}


@dataclass(frozen=True, eq=False)
class Written:
    """A column's numbers, with the distinct `units` beside them and each row's position in those.

    Each entry of `units` is the text in the cell itself, and that in the table's column of units.
    `bare` is the column with no units in its cells.
    """

    column: Column
    bare: Column
    numbers: Floats
    units: list[tuple[str, str]]
    of_row: Ints

    @classmethod
    def read(cls, column: Column, units: Column | None) -> "Written":
        bare, numbers, in_cells, of_row = numbers_and_units(column, large=True)
        if units is None:
            return cls(column, bare, numbers, [(text, "") for text in in_cells], of_row)
        beside, beside_of_row = distinct(units.cells)
        pairs, of_row = np.unique(of_row * len(beside) + beside_of_row, return_inverse=True)
        texts = [(in_cells[pair // len(beside)], beside[pair % len(beside)]) for pair in pairs]
        return cls(column, bare, numbers, texts, of_row)

    @property
    def has_units_in_cells(self) -> bool:
        return any(in_cell for in_cell, _ in self.units)

    def check_decimal_mark(self, amounts: Amounts, findings: Findings) -> None:
        """Refuse a number that can mean two things, or doubt it where one meaning is the custom."""
        if (row := self.bare.unsettled_row()) is None:
            return
        cell = self.bare.cells[row]
        is_custom = self.column.delimiter != ";" or ("," in cell and amounts.has_three_decimals)
        if not is_custom:
            raise self.bare.two_meanings_error(row)
        sentence = (
            f"{{}} {two_meanings(cell)}. It is read with three decimals. {self.bare.decimal_fix}"
        )
        findings.add(doubt(sentence), excerpt(cell))

    def converted(self, rows: Ints, measure: Measure, amounts: Amounts) -> "Converted":
        """The values of one series' rows, each in the unit that is stated nearest to it."""
        if len(measure.wrong_units) > 1:
            raise self.column.heading_error("names two units. Keep one.")
        numbers = self.numbers[rows]
        filled = rows[~np.isnan(numbers)]
        if len(self.units) == 1:
            filled = filled[:1]
        positions, firsts = np.unique(self.of_row[filled], return_index=True)
        sizes = np.ones(len(self.units))
        forms: dict[Form, int] = {}
        is_assumed = False
        for position, row in zip(positions.tolist(), filled[firsts].tolist(), strict=True):
            multiple, unit = self._unit_of(row, measure, amounts)
            sizes[position] = multiple * (unit.size if unit else 1)
            is_assumed |= unit is None
            if unit:
                forms.setdefault(unit.form, row)
        # A bare number among others with a unit is taken for a rate, as it is anywhere else.
        if len(forms) > 1 or (is_assumed and Form.AMOUNT in forms):
            problem = "is in another kind of unit than other rows of its series. Convert it."
            raise self.column.error(max(forms.values()), problem)
        with np.errstate(over="ignore"):
            values = numbers * (sizes[0] if len(sizes) == 1 else sizes[self.of_row[rows]])
        if np.isinf(values).any():
            raise self.column.error(
                int(rows[np.isinf(values).argmax()]), "is too large. Correct it."
            )
        return Converted(values, next(iter(forms), None), is_assumed)

    def _unit_of(self, row: int, measure: Measure, amounts: Amounts) -> tuple[float, Unit | None]:
        """What a row's number is to be multiplied by, as for `1.2K`, and its unit if it has one."""
        text, beside = self.units[self.of_row[row]]
        multiple = 1.0
        if spelled_unit(text) not in amounts.units and (shortened := _SHORTENED.match(text)):
            multiple, text = _MULTIPLES[shortened[1]], text[shortened.end() :]
        if not text and not measure.unit_is_named:
            text = beside.strip("-")
        if not text:
            if measure.wrong_units:
                raise self._wrong_unit(measure.wrong_units[0], amounts)
            return multiple, measure.unit
        if (unit := amounts.units.get(spelled_unit(text))) is None:
            cell = f"{self.column.cells[row]} {beside}".strip()
            shown = replace(self.column, cells=[cell], lines=self.column.lines[row : row + 1])
            raise shown.error(0, f"is not in {amounts.choices}. Convert it.")
        return multiple, unit

    def _wrong_unit(self, text: str, amounts: Amounts) -> InputError:
        return self.column.heading_error(
            f"says {excerpt(text)}, and must be in {amounts.choices}. Convert it, or give its "
            f"true unit in {amounts.key}."
        )


@dataclass(frozen=True, eq=False)
class Converted:
    """A series' values, and the `form` of their units, which is None if none is stated.

    With `is_assumed`, some values have no unit, and stand as they were written.
    """

    values: Floats
    form: Form | None
    is_assumed: bool
