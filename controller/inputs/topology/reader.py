"""A map from a file, told apart by content, or from topohub by name."""

from pathlib import Path
from typing import Any

import topohub

from common.errors import InputError, suggest
from common.inputs.text import Text, read_text
from controller.inputs.topology.formats import PARSERS
from controller.inputs.topology.formats.networkx import from_node_link
from controller.inputs.topology.map import Map
from controller.inputs.topology.round_trips import holds_round_trips
from controller.scenario.sections import NO_MAP, is_topohub_name


def read_map(name_or_path: str) -> Map:
    if is_topohub_name(name_or_path) and not Path(name_or_path).is_file():
        return _from_topohub(name_or_path)
    return parse_map(read_text(Path(name_or_path)))


def parse_map(text: Text) -> Map:
    for parse in PARSERS:
        if found := parse(text):
            return found
    if holds_round_trips(text):
        raise InputError(
            text.source,
            "has clients and servers, and is no map. Give it as network.round_trips, and set "
            f'network.topology to "{NO_MAP}".',
        )
    raise InputError(
        text.source,
        "is not a Rocketfuel, GraphML, GML, SNDlib, REPETITA or networkx map. "
        "A CSV of links needs the headings source and target.",
    )


def topohub_entry(name: str) -> dict[str, Any]:
    """A map of topohub's, as node-link JSON."""
    try:
        return dict(topohub.get(name))
    except KeyError:
        folder = Path(topohub.__file__).parent / "data"
        known = (str(path.relative_to(folder).with_suffix("")) for path in folder.rglob("*.json"))
        raise InputError(name, f"is not a map in topohub. {suggest(name, known)}") from None


def _from_topohub(name: str) -> Map:
    data = topohub_entry(name)
    if name.startswith("gabriel/"):  # Gabriel graphs are drawn on a plane, not on the globe.
        data["nodes"] = [{**node, "pos": None} for node in data["nodes"]]
    return from_node_link(Text(name, ""), "topohub", data)
