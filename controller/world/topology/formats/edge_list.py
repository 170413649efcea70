"""A CSV with one link a row."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

from common.errors import InputError, some
from common.inputs.sheet import Column, Row, Sheet
from common.inputs.text import Text
from controller.world.topology import delays
from controller.world.topology.map import Edge, Map, Node, build_map

_SOURCE = ("source", "from", "src", "node1", "router1", "nodea", "routera")
_TARGET = ("target", "to", "dst", "destination", "node2", "router2", "nodeb", "routerb")


def parse_headed(text: Text) -> Map | None:
    sheet = Sheet(text)
    header = sheet.header(_SOURCE, _TARGET)
    if header is None:
        return None
    source, target = header.find(_SOURCE) or 0, header.find(_TARGET) or 0
    delay = header.find(delays.NAMES)
    columns = sheet.columns(header, {source, target, source if delay is None else delay})
    if delay is None:
        return _to_map(text, columns[source], columns[target], [])
    delays_ms, notes = delays.parse_delays(header[delay], columns[delay].cells)
    return _to_map(text, columns[source], columns[target], notes, delays_ms)


def parse_bare(text: Text) -> Map | None:
    """Two columns without headings, if the first row's routers come up again."""
    sheet = Sheet(text)
    if not sheet.head or any(not (row[0] and row[1]) or any(row.cells[2:]) for row in sheet.head):
        return None
    columns = sheet.columns(Row(0, ("source", "target")), [0, 1])
    first, later = sheet.head[0], {*columns[0].cells[1:], *columns[1].cells[1:]}
    if later and first[0] not in later and first[1] not in later:
        problem = "the first row may be headings or a link. Head the columns source and target."
        raise InputError(text.source, problem, first.line)
    return _to_map(text, columns[0], columns[1], ["Has no headings, so every row is a link."])


def _to_map(
    text: Text,
    sources: Column,
    targets: Column,
    notes: list[str],
    delays_ms: Sequence[float | None] = (),
) -> Map:
    for column in (sources, targets):
        if "" in column.cells:
            raise column.error(column.cells.index(""), "is empty. Name the router.")
    edges = [Edge(*ends) for ends in zip_longest(sources.cells, targets.cells, delays_ms)]
    nodes = [Node(name, name) for name in dict.fromkeys([*sources.cells, *targets.cells])]
    spellings = Counter(
        re.sub(r"\W", "", unicodedata.normalize("NFKC", node.name)).casefold() for node in nodes
    )
    if alike := [plain for plain, count in spellings.items() if count > 1]:
        notes = [
            *notes,
            f"Names that differ only in case or punctuation are separate routers: {some(alike)}.",
        ]
    return build_map(text.source, "CSV edge list", nodes, edges, [*text.notes, *notes])
