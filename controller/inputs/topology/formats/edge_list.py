"""A CSV with one link a row."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from common.errors import InputError, count, some
from common.inputs.headings import UNIT
from common.inputs.quantities import with_units
from common.inputs.sheet import Column, Row, Sheet
from common.inputs.text import Text
from controller.inputs.topology.map import Map, Node, build_map
from controller.inputs.topology.stated import CAPACITY, Edge, Stated, from_columns, stating

SOURCE = ("source", "from", "src", "node1", "router1", "nodea", "routera")
TARGET = ("target", "to", "dst", "dest", "destination", "node2", "router2", "nodeb", "routerb")
_INTERFACES = (("interface1", "port1", "interfacea"), ("interface2", "port2", "interfaceb"))
_NAMED_SPEEDS_MBIT_S = {"gig": 1e3, "tengig": 1e4, "hundredgig": 1e5, "fourhundredgig": 4e5}


def parse_headed(text: Text) -> Map | None:
    sheet = Sheet(text)
    header = sheet.header(SOURCE, TARGET)
    if header is None:
        return None
    ends, amounts = [header.find(labels) or 0 for labels in (SOURCE, TARGET)], stating(header.cells)
    ports = [
        found for pair_labels in _INTERFACES if (found := header.find(pair_labels)) is not None
    ]
    unit, capacity = header.find(UNIT), CAPACITY.find(header.cells)
    columns = sheet.columns(header, {*ends, *amounts, *ports, unit})
    if unit is not None and capacity is not None:
        columns[capacity] = with_units(columns[capacity], columns[unit])
    stated = _stated([columns[place] for place in ends], [columns[place] for place in amounts])
    if len(ports) == 2:
        stated.notes += _interface_flaws(stated.edges, [columns[place] for place in ports])
    stated.notes += sheet.left_out(header, columns)
    return _to_map(text, stated)


def parse_bare(text: Text) -> Map | None:
    """Two columns without headings, if the first row's routers come up again."""
    sheet = Sheet(text, verbatim=True)
    if not sheet.head or any(not (row[0] and row[1]) or any(row.cells[2:]) for row in sheet.head):
        return None
    columns = sheet.columns(Row(0, ("source", "target")), [0, 1])
    first, later = sheet.head[0], {*columns[0].cells[1:], *columns[1].cells[1:]}
    if later and first[0] not in later and first[1] not in later:
        problem = "the first row may be headings or a link. Head the columns source and target."
        raise InputError(text.source, problem, first.line)
    stated = _stated([columns[0], columns[1]], [])
    return _to_map(text, replace(stated, notes=["Has no headings, so every row is a link."]))


def _stated(ends: Sequence[Column], amounts: Sequence[Column]) -> Stated:
    for column in ends:
        if "" in column.cells:
            raise column.error(column.cells.index(""), "is empty. Name the router.")
    return from_columns(zip(ends[0].cells, ends[1].cells, strict=True), amounts)


def _interface_flaws(edges: Sequence[Edge], ports: Sequence[Column]) -> Iterator[str]:
    """What an export from routers says against itself."""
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
        yield (
            f"The capacity of {count(len(odd), 'link')} is not the speed that their interfaces "
            f"are named for, and is taken as stated. See line {some(odd)}."
        )


def _to_map(text: Text, stated: Stated) -> Map:
    names = dict.fromkeys(edge[end] for end in (0, 1) for edge in stated.edges)
    nodes, notes = [Node(str(name), str(name)) for name in names], list(text.notes)
    spellings = Counter(
        re.sub(r"\W", "", unicodedata.normalize("NFKC", node.name)).casefold() for node in nodes
    )
    if alike := [plain for plain, uses in spellings.items() if uses > 1]:
        notes.append(
            f"Names that differ only in case or punctuation are separate routers: {some(alike)}."
        )
    return build_map(text.source, "CSV edge list", nodes, stated, notes)
