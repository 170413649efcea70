"""SNDlib's native and XML network formats. Both give longitude before latitude."""

import re
from collections.abc import Iterator

from common.errors import InputError, excerpt
from common.inputs.text import Text
from controller.world.topology.formats.xml import xml_root
from controller.world.topology.map import Edge, Map, Node, build_map
from weather.places import Place

_NODE = re.compile(r"([^\s()]+)(?:\s*\(\s*([^\s()]+)\s+([^\s()]+)\s*\))?")
_LINK = re.compile(r"[^\s()]+\s*\(\s*([^\s()]+)\s+([^\s()]+)\s*\).*")


def parse_xml(text: Text) -> Map | None:
    root = xml_root(text, "network")
    if root is None:
        return None
    in_pixels = root.find(".//{*}nodes[@coordinatesType='pixel']") is not None
    nodes = []
    for element in root.iterfind(".//{*}nodes/{*}node"):
        name = element.get("id", "")
        x, y = (element.findtext(f"{{*}}coordinates/{{*}}{axis}") for axis in "xy")
        nodes.append(Node(name, name, None if in_pixels else _place(text, name, x, y)))
    edges = [
        Edge(link.findtext("{*}source", "").strip(), link.findtext("{*}target", "").strip())
        for link in root.iterfind(".//{*}links/{*}link")
    ]
    return build_map(text.source, "SNDlib XML", nodes, edges, text.notes)


def parse_native(text: Text) -> Map | None:
    if not re.search(r"^\s*NODES\s*\(\s*$", text.content[:20_000], re.MULTILINE | re.IGNORECASE):
        return None
    nodes = [
        Node(found[1], found[1], _place(text, found[1], found[2], found[3]))
        for found in _section(text, "NODES", _NODE, "NAME ( LONGITUDE LATITUDE )")
    ]
    edges = [
        Edge(found[1], found[2]) for found in _section(text, "LINKS", _LINK, "ID ( FROM TO ) ...")
    ]
    return build_map(text.source, "SNDlib native", nodes, edges, text.notes)


def _section(text: Text, name: str, entry: re.Pattern[str], form: str) -> Iterator[re.Match[str]]:
    inside = False
    for number, whole in enumerate(text.content.split("\n"), start=1):
        line = whole.partition("#")[0].strip()
        if not inside:
            inside = "".join(line.split()).upper() == f"{name}("
        elif line == ")":
            return
        elif found := entry.fullmatch(line):
            yield found
        elif line:
            raise InputError(text.source, f"{excerpt(line)} should read {form}.", number)
    raise InputError(text.source, f"has no whole {name} section, so it is cut off. Get it again.")


def _place(text: Text, name: str, longitude: str | None, latitude: str | None) -> Place | None:
    if longitude is None or latitude is None:
        return None
    try:
        return Place(float(latitude.replace(",", ".")), float(longitude.replace(",", ".")))
    except ValueError:
        problem = f"the coordinates of {excerpt(name)} are not numbers. Correct them."
        raise InputError(text.source, problem) from None
