"""What a map's file states about each link: capacity, weight and delay, under their many names."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, repeat
from typing import Any, NamedTuple

import numpy as np

from common.errors import InputError, count, some
from common.inputs.quantities import DELAY, RATE, Quantity
from common.inputs.sheet import Column
from common.notes import Notes

MAX_DELAY_MS = 10_000
MAX_CAPACITY_MBIT_S = 1e12
WEIGHTS = 1e-3, 1e9
CAPACITY = RATE.named("capacity", "linkcapacity", "bandwidth", "bw", "linkspeed", "speed")
_WEIGHT = Quantity(
    tuple(
        kind + noun
        for kind in ("igp", "ospf", "isis", "", "link")
        for noun in ("weight", "metric", "cost")
    ),
    "",
    {},
    "plain numbers",
)
# A file may state these fields of an Edge. Each has its quantity and the range of its values.
_STATED = {
    "delay_ms": (DELAY, 0, MAX_DELAY_MS),
    "capacity_mbit_s": (CAPACITY, 0, MAX_CAPACITY_MBIT_S),
    "weight": (_WEIGHT, *WEIGHTS),
}


class Edge(NamedTuple):
    source: str
    target: str
    delay_ms: float | None = None
    capacity_mbit_s: float | None = None
    weight: float | None = None
    line: int | None = None

    @property
    def described(self) -> str:
        where = f" on line {self.line}" if self.line else ""
        return f"{self.source!r} to {self.target!r}{where}"


@dataclass
class Stated:
    """A file's edges. `unread` has the error of each column that was left out."""

    edges: list[Edge]
    unread: list[InputError] = field(default_factory=list)


def value_positions(headings: Sequence[str]) -> list[int]:
    """The positions of the headings of delay, capacity and weight, where there are any."""
    found = (quantity.find(headings) for quantity, *_ in _STATED.values())
    return [position for position in found if position is not None]


def from_columns(
    ends: Iterable[tuple[str, str]], columns: Sequence[Column], notes: Notes
) -> Stated:
    """The edges between these ends, with the columns' values. A faulty column is left out."""
    lines = chain(columns[0].lines if columns else (), repeat(None))
    stated = Stated([Edge(a, b, line=line) for (a, b), line in zip(ends, lines, strict=False)])
    for key, (quantity, low, high) in _STATED.items():
        if (position := quantity.find([column.name for column in columns])) is None:
            continue
        column = columns[position]
        unit_notes = Notes()  # The notes on units count only if the column is kept.
        try:
            values = quantity.read(column, unit_notes)
            if (wrong := (values < low) | (values > high)).any():
                limits = f"{low:g} to {high:g} {quantity.unit}".strip()
                raise column.error(int(wrong.argmax()), f"must be from {limits}. Correct it.")
        except InputError as error:
            place = f" On line {error.line}," if error.line else " Its"
            notes.add(f"Left out a column of the links.{place} {error.problem}")
            stated.unread.append(error)
            continue
        notes.extend(unit_notes)
        if quantity is CAPACITY and len(empty := np.flatnonzero(values == 0)):
            listed = [stated.edges[row].described for row in empty.tolist()]
            notes.add(
                f"A capacity of 0 counts as not stated, for {count(len(listed), 'link')}: "
                f"{some(listed)}."
            )
            values[empty] = np.nan
        known: list[Any] = [None if np.isnan(value) else value for value in values.tolist()]
        stated.edges = [
            edge._replace(**{key: value}) for edge, value in zip(stated.edges, known, strict=True)
        ]
    return stated


def from_attributes(
    source: str, links: Sequence[tuple[Any, Any, Mapping[Any, Any]]], notes: Notes
) -> Stated:
    """The edges of a format in which each link has named attributes."""
    names = list(
        dict.fromkeys(key for *_, attributes in links for key in attributes if isinstance(key, str))
    )
    columns = []
    for name in (names[position] for position in value_positions(names)):
        cells = [str(attributes.get(name, "")).strip() for *_, attributes in links]
        columns.append(Column(source, name, (), cells, "."))
    return from_columns(((str(a), str(b)) for a, b, _ in links), columns, notes)
