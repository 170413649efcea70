"""The one result type of every topology reader."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import networkx as nx

from common.errors import InputError, count, excerpt, some
from weather.places import Place

MAX_ROUTERS = 10_000
MAX_LINKS = 100_000
MAX_NAME_LENGTH = 200


@dataclass(frozen=True)
class Node:
    """`key` is how the file's links refer to it. A junction stands for a shared medium."""

    key: str
    name: str
    place: Place | None = None
    site: str | None = None
    junction: bool = False


class Edge(NamedTuple):
    source: str
    target: str
    delay_ms: float | None = None


@dataclass(frozen=True)
class MapSummary:
    """Before any router is placed or left out. Parallel links count once."""

    format: str
    routers: int
    links: int
    components: int
    without_coordinates: int
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Map:
    """A file's routers and links. The graph is keyed by name, and holds each `Node` as "node".

    A link holds "delay_ms" if the file states it.
    """

    source: str
    format: str
    graph: "nx.Graph[str]"
    notes: tuple[str, ...]

    @property
    def nodes(self) -> dict[str, Node]:
        return {name: self.graph.nodes[name]["node"] for name in sorted(self.graph)}

    def summary(self) -> MapSummary:
        return MapSummary(
            self.format,
            len(self.graph),
            self.graph.number_of_edges(),
            nx.number_connected_components(self.graph),
            sum(node.place is None for node in self.nodes.values()),
            self.notes,
        )


def build_map(
    source: str,
    format_name: str,
    nodes: Sequence[Node],
    edges: Sequence[Edge],
    notes: Iterable[str] = (),
    directed: bool = False,
) -> Map:
    """Make names unique, merge parallel links and drop self-loops, with a note on each."""
    _check(source, nodes, edges)
    said = list(notes)
    nodes = _on_earth(_uniquely_named(nodes, said), said)
    names = {node.key: node.name for node in nodes}
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from((node.name, {"node": node}) for node in nodes)
    loops = [edge for edge in edges if edge.source == edge.target]
    graph.add_edges_from((names[a], names[b]) for a, b, _ in edges if a != b)
    stated = [(ms, names[a], names[b]) for a, b, ms in edges if a != b and ms is not None]
    for delay_ms, a, b in sorted(stated, reverse=True):  # of parallel links, the fastest
        graph.edges[a, b]["delay_ms"] = delay_ms
    if loops:
        said.append(f"Dropped {count(len(loops), 'link')} from a router to itself.")
    if not directed and (merged := len(edges) - len(loops) - graph.number_of_edges()):
        said.append(f"Merged {count(merged, 'parallel link')}.")
    return Map(source, format_name, graph, tuple(said))


def _check(source: str, nodes: Sequence[Node], edges: Sequence[Edge]) -> None:
    if not nodes:
        raise InputError(source, "has no routers. Check that it is the whole file.")
    if len(nodes) > MAX_ROUTERS or len(edges) > 2 * MAX_LINKS:
        limit = f"{MAX_ROUTERS:,} routers and {MAX_LINKS:,} links"
        raise InputError(source, f"is over the limit of {limit}. Give a part of the map.")
    keys = Counter(node.key for node in nodes)
    for node in nodes:
        if keys[node.key] > 1:
            raise InputError(source, f"defines {excerpt(node.key)} twice. Remove one.")
        if len(node.name) > MAX_NAME_LENGTH:
            problem = f"the name {excerpt(node.name)} is over {MAX_NAME_LENGTH} characters."
            raise InputError(source, f"{problem} Shorten it.")
    for end in (end for edge in edges for end in (edge.source, edge.target)):
        if end not in keys:
            raise InputError(source, f"a link ends at {excerpt(end)}, which is no node. Add it.")


def _uniquely_named(nodes: Sequence[Node], said: list[str]) -> list[Node]:
    # Line breaks and control characters in a label would reach terminals.
    tidy = [_printable(node.name) or _printable(node.key) or "router" for node in nodes]
    uses = Counter(tidy)
    taken = set(tidy)
    named = []
    for node, name in zip(nodes, tidy, strict=True):
        unique = name
        while uses[name] > 1 and unique in taken:
            unique += f"#{_printable(node.key)}"
        taken.add(unique)
        named.append(replace(node, name=unique, site=node.site or name))
    if renamed := [node.name for node, name in zip(named, tidy, strict=True) if node.name != name]:
        said.append(f"Added their IDs to routers that share a label: {some(renamed)}.")
    return named


def _printable(name: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in name).strip()


def _on_earth(nodes: list[Node], said: list[str]) -> list[Node]:
    stray = next((node for node in nodes if node.place and not node.place.on_earth), None)
    if stray is None:
        return nodes
    said.append(f"Ignored all coordinates: those of {stray.name} are not latitude and longitude.")
    return [replace(node, place=None) for node in nodes]
