"""What the formats share whose nodes and links have named attributes."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from common.errors import InputError, count, excerpt
from common.inputs.text import Text
from common.notes import Notes
from controller.inputs.topology.map import Map, Node, build_map
from controller.inputs.topology.stated import from_attributes
from weather.places import Place

Attributes = Mapping[Any, Any]


def to_map(
    text: Text,
    format_name: str,
    nodes: Iterable[tuple[Any, Attributes]],
    links: Sequence[tuple[Any, Any, Attributes]],
    directed: bool,
) -> Map:
    routers = [_node(text.source, str(key), attributes) for key, attributes in nodes]
    notes = Notes(text.notes)
    if junctions := sum(node.junction for node in routers):
        notes.add(f"Kept {count(junctions, 'hyperedge node')} as routers among their neighbours.")
    stated = from_attributes(
        text.source, [(a, b, _with_speed(attributes)) for a, b, attributes in links], notes
    )
    return build_map(text.source, format_name, routers, stated, notes, directed)


def _with_speed(link: Attributes) -> Attributes:
    """A link's attributes, with a unit added to the Topology Zoo's `LinkSpeed`.

    The Zoo has a speed in bit/s, or as a number with a prefix beside it.
    """
    if "LinkSpeedRaw" in link:
        return {**link, "LinkSpeed": f"{link['LinkSpeedRaw']} bit/s"}
    if "LinkSpeed" in link and "LinkSpeedUnits" in link:
        return {**link, "LinkSpeed": f"{link['LinkSpeed']} {link['LinkSpeedUnits']}"}
    return link


def _node(source: str, key: str, attributes: Attributes) -> Node:
    data = {str(name).casefold(): value for name, value in attributes.items()}
    name = str(data.get("label", data.get("name") or key))
    latitude = data.get("latitude", data.get("lat"))
    longitude = data.get("longitude", data.get("lon"))
    place = None
    if latitude is not None and longitude is not None:
        try:
            place = Place(float(latitude), float(longitude))
        except (TypeError, ValueError, OverflowError):
            problem = f"the coordinates of {excerpt(name)} are not numbers. Correct them."
            raise InputError(source, problem) from None
    return Node(key, name, place, junction=bool(data.get("hyperedge")))
