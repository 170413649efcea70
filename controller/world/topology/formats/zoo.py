"""GraphML and GML, as the Internet Topology Zoo writes them."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

import networkx as nx

from common.errors import InputError, count, excerpt
from common.inputs.sheet import label
from common.inputs.text import Text
from controller.world.topology import delays
from controller.world.topology.formats.xml import xml_root
from controller.world.topology.map import Edge, Map, Node, build_map
from weather.places import Place

_GML_START = re.compile(r"^\s*graph\s*\[", re.MULTILINE)
# networkx lets these out for one kind of damage or another.
_DAMAGE = (nx.NetworkXError, ValueError, KeyError, TypeError, IndexError, AttributeError)


def parse_graphml(text: Text) -> Map | None:
    if xml_root(text, "graphml") is None:
        return None
    # The text is already decoded, so the encoding that it declares no longer holds.
    content = re.sub(r"^\s*<\?xml[^>]*\?>", "", text.content)
    try:
        with warnings.catch_warnings(action="ignore"):  # untyped keys: `_node` converts them itself
            graph = nx.parse_graphml(content, force_multigraph=True)
    except _DAMAGE as error:
        raise _damaged(text, "GraphML", error) from None
    return _to_map(text, "GraphML", graph)


def parse_gml(text: Text) -> Map | None:
    if not _GML_START.search(text.content[:5000]):
        return None
    # The Zoo's files have parallel links without saying so, and GML proper is ASCII.
    content = _GML_START.sub(r"\g<0> multigraph 1 ", text.content, count=1)
    try:
        graph = nx.parse_gml(content.encode("ascii", "xmlcharrefreplace").decode(), label="id")
    except (*_DAMAGE, RecursionError) as error:
        raise _damaged(text, "GML", error) from None
    return _to_map(text, "GML", graph)


def _damaged(text: Text, format_name: str, error: Exception) -> InputError:
    return InputError(
        text.source,
        f"is not valid {format_name}: {str(error)[:120]}. Correct it, or export it again.",
    )


def _to_map(text: Text, format_name: str, graph: "nx.Graph[Any]") -> Map:
    nodes = [
        _node(text.source, str(key), {name.casefold(): value for name, value in data.items()})
        for key, data in graph.nodes(data=True)
    ]
    links = list(graph.edges(data=True))
    name = next((key for *_, data in links for key in data if label(key) in delays.NAMES), "")
    delays_ms, notes = delays.parse_delays(name, [str(data.get(name, "")) for *_, data in links])
    edges = [Edge(str(a), str(b), ms) for (a, b, _), ms in zip(links, delays_ms, strict=True)]
    notes = [*text.notes, *notes]
    if junctions := sum(node.junction for node in nodes):
        notes.append(
            f"Kept {count(junctions, 'hyperedge node')} as routers among their neighbours."
        )
    return build_map(text.source, format_name, nodes, edges, notes, graph.is_directed())


def _node(source: str, key: str, data: Mapping[str, Any]) -> Node:
    name = str(data.get("label", data.get("name", key)))
    latitude, longitude = (
        data.get("latitude", data.get("lat")),
        data.get("longitude", data.get("lon")),
    )
    place = None
    if latitude is not None and longitude is not None:
        try:
            place = Place(float(latitude), float(longitude))
        except (TypeError, ValueError, OverflowError):
            problem = f"the coordinates of {excerpt(name)} are not numbers. Correct them."
            raise InputError(source, problem) from None
    return Node(key, name, place, junction=bool(data.get("hyperedge")))
