"""A CSV of power values for single routers and links."""

from collections.abc import Iterator

import numpy as np

from agents.power_presets import PRESETS, Preset
from common.arrays import Floats
from common.errors import InputError, suggest
from common.inputs.quantities import Quantity, refuse_unit_column
from common.inputs.sheet import Column, Row, Sheet
from common.inputs.text import Text
from common.notes import Notes
from controller.inputs.topology.formats.edge_list import SOURCE, TARGET
from controller.inputs.topology.names import RouterNames
from controller.world.network import Network

_WATTS = Quantity((), "W", {"w": 1, "watts": 1, "kw": 1e3}, "W or kW")
_JOULES = Quantity((), "", {"j": 1, "uj": 1e-6, "nj": 1e-9, "pj": 1e-12}, "J, uJ, nJ or pJ")
# Each key of the power model has a quantity, a least value and a greatest value.
_VALUES = {
    "chassis_w": (_WATTS.named("chassis", "base"), 1e-3, 1e7),
    "line_card_w": (_WATTS.named("linecard", "port"), 0, 1e7),
    "transceiver_w": (_WATTS.named("transceiver"), 0, 1e7),
    "j_per_bit": (_JOULES.named("jperbit", "perbit"), 0, 1),
    "j_per_packet": (_JOULES.named("jperpacket", "perpacket"), 0, 1),
}
_NAMING = {"router": ("router", "node"), "source": SOURCE, "target": TARGET, "model": ("model",)}
_HEADINGS = f"router, or source and target, and any of model, {', '.join(_VALUES)}"


def parse_power_table(text: Text, network: Network, notes: Notes) -> dict[str, Floats]:
    """A table's values by key: `chassis_w` by router, and the others by link and end.

    NaN marks what the table does not give.
    """
    sheet = Sheet(text)
    header = sheet.header(_NAMING["router"]) or sheet.header(SOURCE, TARGET)
    positions = _positions(header) if header else {}
    if header is None or positions.keys().isdisjoint(["model", *_VALUES]):
        raise InputError(text.source, f"needs the headings {_HEADINGS}.")
    refuse_unit_column(text.source, header)
    read = sheet.columns(header, positions.values())
    columns = {key: read[position] for key, position in positions.items()}
    notes.extend(text.notes)
    sheet.note_left_out(header, read, notes, f"The headings are {_HEADINGS}.")
    values = _values(columns, notes)
    chassis_w = np.full(network.size, np.nan)
    ports = np.full((*network.links.shape, 4), np.nan)
    # A link's values come last, as they stand above those of its routers.
    for link, row, router in sorted(_subjects(columns, network)):
        if link < 0:
            chassis_w[router] = values[row, 0]
        ends = network.links == router if link < 0 else link
        ports[ends] = np.where(np.isnan(values[row, 1:]), ports[ends], values[row, 1:])
    return dict(zip(Preset._fields, (chassis_w, *np.moveaxis(ports, 2, 0)), strict=True))


def _positions(header: Row) -> dict[str, int]:
    found = {key: header.find(labels) for key, labels in _NAMING.items()}
    found |= {key: quantity.find(header.cells) for key, (quantity, *_) in _VALUES.items()}
    return {key: position for key, position in found.items() if position is not None}


def _values(columns: dict[str, Column], notes: Notes) -> Floats:
    """The values by row and key. A row's own cells override those of its `model`."""
    values = np.full((len(next(iter(columns.values())).cells), len(_VALUES)), np.nan)
    for row, model in enumerate(columns["model"].cells if "model" in columns else ()):
        if model and model.casefold() not in PRESETS:
            raise columns["model"].error(row, f"is not known. {suggest(model, PRESETS)}")
        values[row] = PRESETS.get(model.casefold(), np.nan)
    for position, (key, (quantity, low, high)) in enumerate(_VALUES.items()):
        if key in columns:
            given = quantity.read(columns[key], notes)
            if (wrong := (given < low) | (given > high)).any():
                raise columns[key].error(int(wrong.argmax()), f"must be from {low:g} to {high:g}.")
            values[:, position] = np.where(np.isnan(given), values[:, position], given)
    return values


def _subjects(columns: dict[str, Column], network: Network) -> Iterator[tuple[int, int, int]]:
    """What each row is for: its link or -1, then the row's number, then its router."""
    names = RouterNames(network.names)
    seen = set()
    links = {(a, b): link for link, (a, b) in enumerate(network.links.tolist())}
    naming = [columns[key] for key in ("router", "source", "target") if key in columns]
    for row in range(len(naming[0].cells)):
        filled = [column for column in naming if column.cells[row]]
        if len(filled) != (1 if filled and filled[0] is columns.get("router") else 2):
            raise naming[0].error(row, "must name a router, or else both ends of a link.")
        ends = sorted(names.number(column, row) for column in filled)
        link = links.get((ends[0], ends[-1]), -1)
        if len(ends) == 2 and link < 0:
            raise filled[0].error(row, f"has no link to {filled[1].cells[row]}. Correct the row.")
        if link >= 0 and "chassis_w" in columns and columns["chassis_w"].cells[row]:
            raise columns["chassis_w"].error(row, "is for a router. Move it to that router's row.")
        if tuple(ends) in seen:
            raise filled[0].error(row, "has a row already. Remove one.")
        seen.add(tuple(ends))
        yield link, row, ends[0]
