"""Rocketfuel's maps. They name each router's city, and list every link in both directions."""

import re
from pathlib import PurePath

from common.errors import InputError, count, excerpt
from common.inputs.sheet import Column
from common.inputs.text import Text
from common.notes import Notes
from controller.inputs.topology.formats.lines import content_lines
from controller.inputs.topology.map import Map, Node, build_map
from controller.inputs.topology.stated import Edge, Stated, from_columns

_WEIGHT = re.compile(r"(\S+)\s+(\S+)\s+([0-9]+(?:[.,][0-9]+)?)")
_ROUTER = re.compile(r"([0-9]+)\s+@(\S+)\s[^<>]*->([^=]*)=.*")
_EXTERNAL = re.compile(r"-[0-9]+\s.*")


def parse_weights(text: Text) -> Map | None:
    """Read weights.intra or latencies.intra. They look alike, so the file's name tells which."""
    entries = _entries(text, _WEIGHT, "ROUTER ROUTER NUMBER")
    if entries is None:
        return None
    are_delays = "latenc" in PurePath(text.source).name.casefold()
    heading = "latency (ms)" if are_delays else "weight"
    numbers = Column(text.source, heading, (), [entry[3] for entry in entries], ".")
    notes = Notes(text.notes)
    stated = from_columns(((entry[1], entry[2]) for entry in entries), [numbers], notes)
    names = dict.fromkeys(end for edge in stated.edges for end in edge[:2])
    nodes = [Node(name, name, site=_city(name.rstrip("0123456789"))) for name in names]
    return build_map(text.source, "Rocketfuel weights", nodes, stated, notes, directed=True)


def parse_cch(text: Text) -> Map | None:
    entries = _entries(text, _ROUTER, "ID @CITY ... -> <ID> ... =NAME")
    if entries is None:
        return None
    nodes = [Node(found[1], found[1], site=_city(found[2])) for found in entries]
    known = {node.key for node in nodes}
    edges = [
        Edge(found[1], neighbour)
        for found in entries
        for neighbour in re.findall(r"<([0-9]+)>", found[3])
    ]
    inside = [edge for edge in edges if edge.target in known]
    notes = Notes(text.notes)
    if outside := len(edges) - len(inside):
        notes.add(f"Left out {count(outside, 'link')} to routers that the file does not list.")
    return build_map(text.source, "Rocketfuel cch", nodes, Stated(inside), notes, directed=True)


def _entries(text: Text, entry: re.Pattern[str], form: str) -> list[re.Match[str]] | None:
    """Every line as an entry, or None if the first is not one."""
    entries = []
    for number, line in content_lines(text):
        if _EXTERNAL.fullmatch(line):
            continue
        if found := entry.fullmatch(line):
            entries.append(found)
        elif entries:
            raise InputError(text.source, f"{excerpt(line)} should read {form}.", number)
        else:
            break
    return entries or None


def _city(spelled: str) -> str:
    return spelled.replace("+", " ").strip()
