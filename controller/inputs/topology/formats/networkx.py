"""What networkx writes: node-link JSON, and edge lists with or without attributes."""

import ast
import json
import re
import warnings
from dataclasses import replace
from typing import Any

from common.errors import InputError, excerpt
from common.inputs.text import Text
from controller.inputs.topology.formats.attributed import Attributes, to_map
from controller.inputs.topology.formats.lines import content_lines
from controller.inputs.topology.map import Map

_WITH_ATTRIBUTES = re.compile(r"(\S+)\s+(\S+)\s+(\{.*\})")
_BARE = re.compile(r"([^\s,;|]+) +([^\s,;|]+)()")
_NUMPY_NUMBER = re.compile(r"np\.\w+\(([^()]*)\)")
_LONGEST_ATTRIBUTES = 10_000


def parse_node_link(text: Text) -> Map | None:
    if not re.match(r'\s*\{\s*"', text.content):
        return None
    try:
        return from_node_link(text, "node-link JSON", json.loads(text.content))
    except json.JSONDecodeError as error:
        problem = f"is not valid JSON, or is cut off: {error.msg}. Correct it."
        raise InputError(text.source, problem, error.lineno) from None
    except InputError:
        raise
    except (KeyError, TypeError, AttributeError, RecursionError, ValueError):
        problem = 'needs "nodes", each with an id, and "edges", each with a source and a target.'
        raise InputError(text.source, problem) from None


def from_node_link(text: Text, format_name: str, data: Attributes) -> Map:
    nodes = [(node["id"], _placed(node)) for node in data["nodes"]]
    # networkx wrote "links" until 3.6.
    links = [
        (edge["source"], edge["target"], edge) for edge in data.get("edges", data.get("links"))
    ]
    return to_map(text, format_name, nodes, links, bool(data.get("directed")))


def _placed(node: Attributes) -> Attributes:
    match node.get("pos"):
        case [longitude, latitude]:
            return {"lat": latitude, "lon": longitude, **node}
    return node


def parse_edge_list(text: Text) -> Map | None:
    lines = list(content_lines(text))
    form = _WITH_ATTRIBUTES if lines and _WITH_ATTRIBUTES.fullmatch(lines[0][1]) else _BARE
    # Any title might be two words.
    if form is _BARE and not (
        len(lines) > 1 and all(form.fullmatch(line) for _, line in lines[:20])
    ):
        return None
    links = []
    for number, line in lines:
        found = form.fullmatch(line)
        if not found or (attributes := _literal(found[3] or "{}")) is None:
            shape = "ROUTER ROUTER" if form is _BARE else "ROUTER ROUTER {'weight': 1}"
            raise InputError(text.source, f"{excerpt(line)} should read {shape}.", number)
        links.append((found[1], found[2], attributes))
    if [name.casefold() for name in links[0][:2]] == ["source", "target"]:
        del links[0]
    elif form is _BARE:
        text = replace(text, notes=(*text.notes, "Has no headings, so every row is a link."))
    nodes: dict[str, Attributes] = {end: {} for link in links for end in link[:2]}
    return to_map(text, "networkx edge list", nodes.items(), links, directed=False)


def _literal(written: str) -> dict[Any, Any] | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            value = ast.literal_eval(_NUMPY_NUMBER.sub(r"\1", written[:_LONGEST_ATTRIBUTES]))
    except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
        return None
    return value if isinstance(value, dict) else None
