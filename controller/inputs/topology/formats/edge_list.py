"""A CSV with one link a row."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from common.errors import InputError, count, some
from common.inputs.headings import UNIT
from common.inputs.quantities import with_units
from common.inputs.sheet import Column, Row, Sheet
from common.inputs.text import Text
from common.notes import Notes
from controller.inputs.topology.map import Map, Node, build_map
from controller.inputs.topology.stated import CAPACITY, Edge, from_columns, value_positions

SOURCE = ("source", "from", "src", "node1", "router1", "nodea", "routera")
TARGET = ("target", "to", "dst", "dest", "destination", "node2", "router2", "nodeb", "routerb")
_FORMAT = "CSV edge list"
_INTERFACES = (("interface1", "port1", "interfacea"), ("interface2", "port2", "interfaceb"))
_NAMED_SPEEDS_MBIT_S = {"gig": 1e3, "tengig": 1e4, "hundredgig": 1e5, "fourhundredgig": 4e5}


def parse_headed(text: Text) -> Map | None:
    sheet = Sheet(text)
    header = sheet.header(SOURCE, TARGET)
    if header is None:
        return None
    ends = [header.find(labels) or 0 for labels in (SOURCE, TARGET)]
    amounts = value_positions(header.cells)
    ports = [
        found for pair_labels in _INTERFACES if (found := header.find(pair_labels)) is not None
    ]
    unit, capacity = header.find(UNIT), CAPACITY.find(header.cells)
    columns = sheet.columns(header, {*ends, *amounts, *ports, unit})
    if unit is not None and capacity is not None:
        columns[capacity] = with_units(columns[capacity], columns[unit])
    sources, targets = (columns[place] for place in ends)
    notes = Notes(text.notes)
    nodes = _nodes(sources, targets, notes)
    pairs = zip(sources.cells, targets.cells, strict=True)
    stated = from_columns(pairs, [columns[place] for place in amounts], notes)
    if len(ports) == 2:
        _note_odd_speeds(stated.edges, [columns[place] for place in ports], notes)
    sheet.note_left_out(header, columns, notes)
    return build_map(text.source, _FORMAT, nodes, stated, notes)


def parse_bare(text: Text) -> Map | None:
    """Read two columns without headings, if one of the first row's routers comes up again."""
    sheet = Sheet(text, verbatim=True)
    if not sheet.head or any(not (row[0] and row[1]) or any(row.cells[2:]) for row in sheet.head):
        return None
    columns = sheet.columns(Row(0, ("source", "target")), [0, 1])
    first = sheet.head[0]
    later = {*columns[0].cells[1:], *columns[1].cells[1:]}
    if later and first[0] not in later and first[1] not in later:
        problem = "the first row may be headings or a link. Head the columns source and target."
        raise InputError(text.source, problem, first.line)
    notes = Notes(text.notes)
    nodes = _nodes(columns[0], columns[1], notes)
    notes.add("Has no headings, so every row is a link.")
    stated = from_columns(zip(columns[0].cells, columns[1].cells, strict=True), [], notes)
    return build_map(text.source, _FORMAT, nodes, stated, notes)


def _nodes(sources: Column, targets: Column, notes: Notes) -> list[Node]:
    """The routers that the two columns name."""
    for column in (sources, targets):
        if "" in column.cells:
            raise column.error(column.cells.index(""), "is empty. Name the router.")
    names = dict.fromkeys([*sources.cells, *targets.cells])
    spellings = Counter(
        re.sub(r"\W", "", unicodedata.normalize("NFKC", name)).casefold() for name in names
    )
    if alike := [plain for plain, uses in spellings.items() if uses > 1]:
        notes.add(
            f"Names that differ only in case or punctuation are separate routers: {some(alike)}."
        )
    return [Node(name, name) for name in names]


def _note_odd_speeds(edges: Sequence[Edge], ports: Sequence[Column], notes: Notes) -> None:
    """Note the links whose capacity is not the speed in their interfaces' names."""
    odd = []
    for edge, line, *names in zip(
        edges, ports[0].lines, *(column.cells for column in ports), strict=True
    ):
        speeds = {
            speed
            for prefix, speed in _NAMED_SPEEDS_MBIT_S.items()
            for name in names
            if name.casefold().startswith(prefix)
        }
        if edge.capacity_mbit_s and speeds and edge.capacity_mbit_s not in speeds:
            odd.append(str(line))
    if odd:
        notes.add(
            f"The capacity of {count(len(odd), 'link')} is not the speed that their interfaces "
            f"are named for, and is taken as stated. See line {some(odd)}."
        )
