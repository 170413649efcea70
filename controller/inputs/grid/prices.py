"""Prices as a kind of series: their cells to money for a kWh, in one currency."""

import re
from dataclasses import replace

import numpy as np

from common.arrays import Floats, Ints
from common.errors import InputError, excerpt, some
from common.inputs.cells import distinct
from common.inputs.sheet import Column, Row
from common.notes import Notes
from controller.inputs.grid import price_headings
from controller.inputs.grid.kind import Cells, Kind, Values, counted
from controller.inputs.grid.money import Currency, Unit, parse_unit
from controller.inputs.grid.providers import Provider
from controller.scenario.model import Scenario

ONE_CURRENCY = "Sunward converts no currency, so give all prices in one."

# This is the limit of `price.per_kwh` too.
_MOST_PER_KWH = 1e6
# In dollars or euros, the usual price of a kWh lies between the first two. Markets cap their
# spikes below the third.
_USUAL_LEAST, _USUAL_MOST, _SPIKE = 0.001, 2, 20
_SIGNS = "$€£¥₹¢"
_WITH_UNIT = re.compile(
    rf"(?P<sign>[-+\u2212]?)(?P<before>[A-Z]{{0,3}}[{_SIGNS}]?)\s*"
    r"(?P<number>[-+\u2212]?[.,]?\d(?:[\d.,'\s\u2019]*\d)?(?:[eE][-+]?\d+)?)\s*"
    rf"(?P<after>(?:[^\W\d_]|[{_SIGNS}/])(?:[^\W\d]|[{_SIGNS}/ .])*)?"
)


def _choose(
    written: Row, header: Row, found: list[int], _: Scenario, notes: Notes
) -> tuple[Row, int]:
    if others := [excerpt(written[n]) for n in found[1:]]:
        notes.add(f"Read {excerpt(written[found[0]])}, and not {some(others)}.")
    return header, found[0]


def _read(cells: Cells, notes: Notes) -> Values:
    column = cells.amounts
    written, in_cells = _as_written(column)
    empty = np.isnan(written)
    units, of_row = _units(cells, in_cells, np.flatnonzero(~empty))
    sizes = np.array([unit.size or 1 for unit in units])[of_row]
    kwh = np.array([unit.kwh or np.nan for unit in units])[of_row]
    with np.errstate(over="ignore"):
        values = written * sizes / np.nan_to_num(kwh, nan=1)
    if (wrong := (abs(values) > _MOST_PER_KWH) | (empty & (not cells.dated))).any():
        problem = (
            f"is no price: a kWh must cost within {_MOST_PER_KWH:,.0f} of 0. Correct the cell."
        )
        raise column.error(int(wrong.argmax()), problem)
    currency = _one_currency(column, units, of_row)
    if (assumed := np.isnan(kwh) & ~empty).any():
        _assume_kwh(column, np.where(assumed, values, np.nan), notes)
    _note_unlikely(column, np.where(assumed, np.nan, values), currency, notes)
    if empty.any():
        gaps = counted(column, empty, "empty cell")
        notes.add(f"{excerpt(column.name)} has {gaps}. Each counts as a missing row.")
    return Values(column, values, currency)


def _as_written(column: Column) -> tuple[Floats, Column | None]:
    """A column's numbers, and the units in its cells if any has one, as `$0.12` and `12 ct` do."""
    # In yen or won, a price may well be in the thousands.
    large = not price_headings.headed_unit(column).currency.may_be_strong
    try:
        bare, numbers, units = column, column.numbers(large), None
    except InputError:
        parts = {cell: _parts(cell) for cell in set(column.cells)}
        bare = replace(column, cells=[parts[cell][0] for cell in column.cells])
        numbers = bare.numbers(large)
        units = replace(column, cells=[parts[cell][1] for cell in column.cells])
    if large and (row := bare.unsettled_row()) is not None:
        raise bare.two_meanings_error(row)
    return numbers, units


def _parts(cell: str) -> tuple[str, str]:
    """A cell's number and its unit. What is neither stays whole, to be refused as no number."""
    # A spreadsheet's format for accounts puts a negative amount in brackets.
    signed = f"-{cell[1:-1]}" if cell.startswith("(") and cell.endswith(")") else cell
    if len(cell) > 100 or not (found := _WITH_UNIT.fullmatch(signed)):
        return cell, ""
    return found["sign"] + found["number"], found["before"] + (found["after"] or "")


def _units(cells: Cells, in_cells: Column | None, filled: Ints) -> tuple[list[Unit], Ints]:
    """The distinct units, with the heading's first, and each row's position among them.

    A heading, a cell and the columns of units and currencies may each say a part of a unit.
    """
    units = [price_headings.headed_unit(cells.amounts)]
    of_row = np.zeros(len(cells.amounts.cells), np.int64)
    for column in filter(None, (in_cells, cells.units, cells.currencies)):
        texts, text_of_row = distinct(column.cells)
        pairs = (of_row * len(texts) + text_of_row)[filled]
        _, firsts, pair_of_row = np.unique(pairs, return_index=True, return_inverse=True)
        known = len(units)
        for row in filled[firsts].tolist():
            units.append(_joined(units[of_row[row]], column, row, column is cells.currencies))
        of_row[filled] = known + pair_of_row
    return units, of_row


def _joined(unit: Unit, column: Column, row: int, only_currency: bool) -> Unit:
    """A unit with what one cell adds to it."""
    if (stated := parse_unit(column.cells[row])) is None:
        raise column.error(row, f"is not {price_headings.CHOICES}. Convert it.")
    # Prices in cents of a euro have the currency EUR too.
    if only_currency and stated.size == 1:
        stated = replace(stated, size=None)
    if both := unit.joined(stated):
        return both
    if unit.currency.shared_with(stated.currency):
        raise column.error(row, "is not the unit that its heading or its row states. Keep one.")
    raise column.error(row, f"is not in {unit.currency.written}. {ONE_CURRENCY}")


def _one_currency(column: Column, units: list[Unit], of_row: Ints) -> Currency:
    currency = units[0].currency
    for row in np.sort(np.unique(of_row, return_index=True)[1]).tolist():
        other = units[of_row[row]].currency
        if (shared := currency.shared_with(other)) is None:
            problem = f"is in {other.written}, and a row above in {currency.written}."
            raise column.error(row, f"{problem} {ONE_CURRENCY}")
        currency = shared
    return currency


def _assume_kwh(column: Column, values: Floats, notes: Notes) -> None:
    """Refuse the prices with no unit that may be for a MWh or in cents, and note the others."""
    if (row := _too_high(values)) is not None:
        raise column.error(
            row,
            "has no unit of energy, and is high for a kWh. Put the unit in the heading, as in "
            f"{excerpt(f'{column.name} (per MWh)')}, (ct/kWh) or (per kWh). Or give it in "
            "price.columns.",
        )
    notes.add(f"{excerpt(column.name)} has no unit of energy, so it is read as the price of a kWh.")


def _note_unlikely(column: Column, values: Floats, currency: Currency, notes: Notes) -> None:
    if currency.may_be_strong and (row := _too_high(values)) is not None:
        notes.add(
            f"{excerpt(column.name)} comes to {values[row]:g} a kWh on line {column.lines[row]}, "
            "which is high for dollars or euros. It is kept. Check the cell and its unit."
        )
    elif 0 < (usual := _usual(values)) < _USUAL_LEAST:
        notes.add(
            f"{excerpt(column.name)} usually comes to {usual:g} a kWh, which is very low. It is "
            "kept. Check its unit."
        )


def _too_high(values: Floats) -> int | None:
    """The first row that is too far from 0 for a kWh in dollars or euros, if there is one."""
    high = abs(values) > (_USUAL_MOST if _usual(values) > _USUAL_MOST else _SPIKE)
    return int(high.argmax()) if high.any() else None


def _usual(values: Floats) -> float:
    """The median size of the prices. Those of 0 are left out, as they fit any unit."""
    sizes = abs(values[abs(values) > 0])
    return float(np.median(sizes)) if len(sizes) else 0


PRICE = Kind(
    key="price",
    constant="per_kwh",
    noun="price",
    heading="price_per_kwh or one such as Price (EUR/MWh)",
    example_unit="EUR/MWh",
    zone_headings=price_headings.PRICE_ZONE,
    currency_headings=price_headings.CURRENCY,
    wraps=False,
    is_own=price_headings.is_price,
    has_unit=price_headings.has_price_unit,
    provider_of=lambda row, _: Provider(row),
    candidates=price_headings.candidates,
    choose=_choose,
    place_in=price_headings.place_in,
    read=_read,
)
