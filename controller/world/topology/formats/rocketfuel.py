"""Rocketfuel's maps. They name each router's city, and list every link in both directions."""

import re
from collections.abc import Iterator
from pathlib import PurePath

from common.errors import InputError, count, excerpt
from common.inputs.text import Text
from controller.world.topology.delays import parse_delays
from controller.world.topology.map import Edge, Map, Node, build_map

_WEIGHT = re.compile(r"(\S+)\s+(\S+)\s+([0-9]+(?:[.,][0-9]+)?)")
_ROUTER = re.compile(r"([0-9]+)\s+@(\S+)\s[^<>]*->([^=]*)=.*")
_EXTERNAL = re.compile(r"-[0-9]+\s.*")


def parse_weights(text: Text) -> Map | None:
    """weights.intra and latencies.intra. They look alike, so only the name marks the latter."""
    entries = _entries(text, _WEIGHT, "ROUTER ROUTER NUMBER")
    if entries is None:
        return None
    are_delays = "latenc" in PurePath(text.source).name.casefold()
    delays_ms, notes = parse_delays("latency_ms", [own[3] if are_delays else "" for own in entries])
    edges = [Edge(own[1], own[2], ms) for own, ms in zip(entries, delays_ms, strict=True)]
    names = dict.fromkeys(end for edge in edges for end in (edge.source, edge.target))
    nodes = [Node(name, name, site=_city(name.rstrip("0123456789"))) for name in names]
    notes = [*text.notes, *notes]
    return build_map(text.source, "Rocketfuel weights", nodes, edges, notes, directed=True)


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
    notes = list(text.notes)
    if outside := len(edges) - len(inside):
        notes.append(f"Left out {count(outside, 'link')} to routers that the file does not list.")
    return build_map(text.source, "Rocketfuel cch", nodes, inside, notes, directed=True)


def _entries(text: Text, entry: re.Pattern[str], form: str) -> list[re.Match[str]] | None:
    """Every line as an entry, or None if the first is not one."""
    entries = []
    for number, line in _lines(text):
        if found := entry.fullmatch(line):
            entries.append(found)
        elif entries:
            raise InputError(text.source, f"{excerpt(line)} should read {form}.", number)
        else:
            break
    return entries or None


def _lines(text: Text) -> Iterator[tuple[int, str]]:
    for number, whole in enumerate(text.content.split("\n"), start=1):
        line = whole.strip()
        if line and not line.startswith("#") and not _EXTERNAL.fullmatch(line):
            yield number, line


def _city(spelled: str) -> str:
    return spelled.replace("+", " ").strip()
