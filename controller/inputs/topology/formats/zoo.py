"""GraphML and GML, as the Internet Topology Zoo writes them."""

import re
import warnings
from typing import Any

import networkx as nx

from common.errors import InputError
from common.inputs.text import Text
from controller.inputs.topology.formats.attributed import to_map
from controller.inputs.topology.formats.xml import xml_root
from controller.inputs.topology.map import Map

_GML_START = re.compile(r"^\s*graph\s*\[", re.MULTILINE)
# networkx lets these out for one kind of damage or another.
_DAMAGE = (nx.NetworkXError, ValueError, KeyError, TypeError, IndexError, AttributeError)


def parse_graphml(text: Text) -> Map | None:
    if xml_root(text, "graphml") is None:
        return None
    # The text is already decoded, so the encoding that it declares no longer holds.
    content = re.sub(r"^\s*<\?xml[^>]*\?>", "", text.content)
    try:
        # networkx warns of untyped keys, whose values are converted later.
        with warnings.catch_warnings(action="ignore"):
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
    links = list(graph.edges(data=True))
    return to_map(text, format_name, graph.nodes(data=True), links, graph.is_directed())
