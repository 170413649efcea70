"""REPETITA's maps: numbered nodes, and a row for each direction of a link.

Its converter writes longitude before latitude, 0 0 for no position, kbit/s and microseconds.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from common.errors import InputError, count, excerpt
from common.inputs.sheet import Column
from common.inputs.text import Text
from common.notes import Notes
from controller.inputs.topology.formats.lines import content_lines
from controller.inputs.topology.map import Map, Node, build_map
from controller.inputs.topology.stated import from_columns
from weather.places import Place

_SECTION = re.compile(r"(NODES|EDGES|DEMANDS)(?:\s+([0-9]{1,9}))?", re.IGNORECASE)
# REPETITA's Rocketfuel maps kept their milliseconds. In microseconds this is only 20 km of fibre.
_LONGEST_IN_MS = 100


def parse_graph(text: Text) -> Map | None:
    if not begins_with(text, "NODES"):
        return None
    labels, x, y = section(text, "NODES", ("label", "x", "y"))
    places = map(Place, y.numbers().tolist(), x.numbers().tolist())
    nodes = [
        Node(str(number), name, place if any(place) else None)
        for number, (name, place) in enumerate(zip(labels.cells, places, strict=True))
    ]
    headings = ("label", "src", "dest", "weight", "bw", "delay")
    _, sources, targets, weights, capacities, delays = section(text, "EDGES", headings)
    in_ms = delays.numbers().max(initial=0) < _LONGEST_IN_MS
    notes = Notes(text.notes)
    if in_ms:
        notes.add(f"No delay reaches {_LONGEST_IN_MS}, so they are read as ms, not microseconds.")
    columns = (
        weights,
        replace(capacities, name="bw (kbit/s)"),
        replace(delays, name="delay (ms)" if in_ms else "delay (us)"),
    )
    stated = from_columns(zip(sources.cells, targets.cells, strict=True), columns, notes)
    return build_map(text.source, "REPETITA", nodes, stated, notes, directed=True)


def begins_with(text: Text, name: str) -> bool:
    _, first = next(content_lines(replace(text, content=text.content[:5000])), (0, ""))
    return (found := _SECTION.fullmatch(first)) is not None and found[1].upper() == name


def section(text: Text, name: str, headings: Sequence[str]) -> list[Column]:
    """The columns under a line such as `EDGES 122`."""
    rows: dict[int, list[str]] = {}
    opening = None
    inside = False
    for number, line in content_lines(text):
        if found := _SECTION.fullmatch(line):
            inside = found[1].upper() == name
            opening = found if inside else opening
        elif inside and (cells := line.split()) and line.casefold().split() != list(headings):
            if len(cells) != len(headings):
                problem = f"{excerpt(line)} should read {' '.join(headings).upper()}."
                raise InputError(text.source, problem, number)
            rows[number] = cells
    if opening is None or int(opening[2] or len(rows)) != len(rows):
        listed = count(len(rows), "row")
        problem = f"has {listed} under {opening[0]}" if opening else f"has no {name}"
        raise InputError(text.source, f"{problem}. Get the whole file, or correct the count.")
    return [
        Column(text.source, heading, list(rows), [row[place] for row in rows.values()], ".")
        for place, heading in enumerate(headings)
    ]
