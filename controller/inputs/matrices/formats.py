"""The files that hold traffic matrices, as batches of rows."""

import re
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

from common.errors import InputError
from common.inputs.clock import ANY_HOUR, Clock
from common.inputs.extra_rows import is_total
from common.inputs.headings import UNIT, folded, read_heading
from common.inputs.quantities import RATE, with_units
from common.inputs.sheet import Column, Row, Sheet
from common.inputs.text import Text
from common.notes import Notes
from controller.inputs.topology.formats import repetita, sndlib
from controller.inputs.topology.formats.edge_list import SOURCE, TARGET
from controller.inputs.topology.formats.xml import xml_root
from controller.inputs.topology.reader import topohub_entry

MAX_ROWS = 6_000_000
AMOUNT = RATE.named("rate", "traffic", "demand", "load", "volume", "value", "bandwidth", "bw", "")
_DEMAND = re.compile(r"[^\s()]+\s*\(\s*([^\s()]+)\s+([^\s()]+)\s*\)\s*\S+\s+(\S+).*")
# SNDlib's archives have a matrix for each five minutes, each day and each month.
_SNDLIB_TIME = re.compile(r"(\d{4})(\d\d)(\d\d)?(?:-(\d\d)(\d\d))?")
_NAMED_TIME = re.compile(r"\d{8}-\d{4}")


class Rows(NamedTuple):
    """A batch of rates between routers.

    `times` holds the `clock`'s columns, or with no clock one column of hours from the run's start.
    """

    sources: Column
    targets: Column
    rates: Column
    times: Mapping[int, Column] = {}
    clock: Clock | None = None
    notes: tuple[str, ...] = ()


def parse_rows(text: Text, names_by_key: Mapping[str, str]) -> Iterator[Rows]:
    """A file's rows. `names_by_key` is for REPETITA, which names routers by their map's keys."""
    if repetita.begins_with(text, "DEMANDS"):
        _, *ends, rates = repetita.section(text, "DEMANDS", ("label", "src", "dest", "bw"))
        sources, targets = (_named(column, names_by_key) for column in ends)
        yield Rows(sources, targets, replace(rates, name="bw (kbit/s)"))
    elif (root := xml_root(text, "network")) is not None:
        demands = [
            [
                demand.findtext(f"{{*}}{tag}", "").strip()
                for tag in ("source", "target", "demandValue")
            ]
            for demand in root.iterfind(".//{*}demands/{*}demand")
        ]
        yield _from_sndlib(text, (), demands)
    elif sndlib.is_native(text):
        found = dict(sndlib.section(text, "DEMANDS", _DEMAND, "ID ( FROM TO ) UNIT VALUE ..."))
        yield _from_sndlib(text, list(found), [match.groups() for match in found.values()])
    else:
        yield from _from_table(Sheet(text, MAX_ROWS), set(names_by_key.values()))


def topohub_rows(name: str) -> Rows:
    data = topohub_entry(name)
    names = {node["id"]: str(node.get("name") or node["id"]) for node in data["nodes"]}
    demands = [
        (names[source], names[target], str(rate))
        for source, targets in (data["graph"].get("demands") or {}).items()
        for target, rate in targets.items()
    ]
    return _as_rows(name, (), demands, "demand")


def _named(column: Column, names_by_key: Mapping[str, str]) -> Column:
    for row, key in enumerate(column.cells):
        if key not in names_by_key:
            raise column.error(row, "is no router's number. Give the map that belongs to it.")
    return replace(column, cells=[names_by_key[key] for key in column.cells])


def _from_sndlib(text: Text, lines: Sequence[int], demands: Sequence[Sequence[str]]) -> Rows:
    rows = _as_rows(text.source, lines, demands, sndlib.with_unit(text, "demand"))
    stated = [sndlib.meta(text, "time"), *_NAMED_TIME.findall(PurePath(text.source).name)]
    if found := next(filter(None, map(_SNDLIB_TIME.fullmatch, stated)), None):
        time = f"{found[1]}-{found[2]}-{found[3] or '01'}T{found[4] or '00'}:{found[5] or '00'}"
        times = Column(text.source, "time", (), [time] * len(demands), ".")
        return rows._replace(times={0: times}, clock=Clock({"time": 0}))
    return rows


def _as_rows(
    source: str, lines: Sequence[int], demands: Sequence[Sequence[str]], heading: str
) -> Rows:
    sources, targets, rates = (
        Column(source, name, lines, [demand[place] for demand in demands], ".")
        for place, name in enumerate(("source", "target", heading))
    )
    return Rows(sources, targets, rates)


def _from_table(sheet: Sheet, routers: Set[str]) -> Iterator[Rows]:
    header = sheet.header(SOURCE, TARGET)
    if header is None:
        yield from _from_square(sheet, routers)
        return
    source, target, rate = header.find(SOURCE), header.find(TARGET), AMOUNT.find(header.cells)
    if source is None or target is None or rate is None:
        problem = "needs a column of rates. Head it mbit_s, or rate with a unit, as in rate (Gbps)."
        raise InputError(sheet.source, problem, header.line)
    clock = Clock.find(sheet, header)
    unit, hour = header.find(UNIT), header.find(ANY_HOUR)
    timing = []
    if clock:
        timing = list(clock.positions.values())
    elif hour is not None:
        timing = [hour]
    read = [source, target, rate, unit, *timing]
    notes = Notes()
    sheet.note_left_out(header, read, notes)
    for columns in sheet.batches(header, read):
        rates = with_units(columns[rate], None if unit is None else columns[unit])
        times = {place: columns[place] for place in timing}
        yield Rows(columns[source], columns[target], rates, times, clock, tuple(notes))


def _from_square(sheet: Sheet, routers: Set[str]) -> Iterator[Rows]:
    """Read a row for each source and a column for each target. The corner may hold the unit."""
    header = next((row for row in sheet.head if _heads_square(sheet, row, routers)), None)
    if header is None:
        raise InputError(
            sheet.source,
            "is not an SNDlib or REPETITA matrix. A CSV needs the headings source, target and "
            "mbit_s, or the routers' names along both its sides.",
        )
    named = [n for n, name in enumerate(header.cells) if name in routers or not is_total(name)]
    columns = sheet.columns(header, [0, *(n for n in named if header[n])])
    notes = Notes()
    sheet.note_left_out(header, columns, notes)
    sources = replace(columns.pop(0), name="source")
    stated = (*read_heading(header[0]).remarks, *header[0].split())
    heading = next(
        (f"rate ({unit})" for unit in stated if folded(unit) in RATE.factors and len(unit) > 1),
        "rate",
    )
    heading = header[0] if AMOUNT.find([header[0]]) is not None else heading
    for column in columns.values():
        rows = len(column.cells)
        targets = Column(sheet.source, "target", [header.line] * rows, [column.name] * rows, None)
        cells = [cell if cell.strip("-") else "0" for cell in column.cells]
        yield Rows(sources, targets, replace(column, name=heading, cells=cells), notes=tuple(notes))


def _heads_square(sheet: Sheet, row: Row, routers: Set[str]) -> bool:
    """Whether a row heads a square matrix. In a pivot table, a mere sender has no column."""
    senders = [below[0] for below in sheet.below(row)]
    if not senders or not senders[0] or not row[1]:
        return False
    return (
        not set(row.cells[1:]).isdisjoint(filter(None, senders)) or {senders[0], row[1]} <= routers
    )
