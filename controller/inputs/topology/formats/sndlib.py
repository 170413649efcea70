"""SNDlib's native and XML network formats. Both give longitude before latitude."""

import re
from collections.abc import Iterator

from common.errors import InputError, excerpt
from common.inputs.sheet import Column
from common.inputs.text import Text
from common.notes import Notes
from controller.inputs.topology.formats.xml import xml_root
from controller.inputs.topology.map import Map, Node, build_map
from controller.inputs.topology.stated import from_columns
from weather.places import Place

_NODE = re.compile(r"([^\s()]+)(?:\s*\(\s*([^\s()]+)\s+([^\s()]+)\s*\))?")
_LINK = re.compile(r"[^\s()]+\s*\(\s*([^\s()]+)\s+([^\s()]+)\s*\)([^(]*).*")
_LINK_PATHS = ("source", "target", "preInstalledModule/{*}capacity", "routingCost")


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
    links = [
        [link.findtext(f"{{*}}{path}", "").strip() for path in _LINK_PATHS]
        for link in root.iterfind(".//{*}links/{*}link")
    ]
    return _to_map(text, "SNDlib XML", nodes, links)


def is_native(text: Text) -> bool:
    flags = re.MULTILINE | re.IGNORECASE
    return bool(re.search(r"^\s*(NODES|DEMANDS)\s*\(\s*$", text.content[:20_000], flags))


def parse_native(text: Text) -> Map | None:
    if not is_native(text):
        return None
    nodes = [
        Node(found[1], found[1], _place(text, found[1], found[2], found[3]))
        for _, found in section(text, "NODES", _NODE, "NAME ( LONGITUDE LATITUDE )")
    ]
    links = []
    for _, found in section(text, "LINKS", _LINK, "ID ( FROM TO ) ..."):
        capacity, _capacity_cost, routing_cost = [*found[3].split(), "", "", ""][:3]
        links.append([found[1], found[2], capacity, routing_cost])
    return _to_map(text, "SNDlib native", nodes, links)


def meta(text: Text, key: str) -> str:
    """An entry of the file's first section, in either format."""
    found = re.search(
        rf"<{key}>\s*([^<\s]+)|^\s*{key}\s*=\s*(\S+)", text.content[:5000], re.MULTILINE
    )
    return found[1] or found[2] if found else ""


def with_unit(text: Text, name: str) -> str:
    return f"{name} ({unit})" if (unit := meta(text, "unit")) else name


def _to_map(text: Text, format_name: str, nodes: list[Node], links: list[list[str]]) -> Map:
    """Each of `links` holds a source, a target, the installed capacity and the routing cost."""
    columns = []
    for position, name in enumerate((with_unit(text, "capacity"), "cost"), start=2):
        cells = [link[position] for link in links]
        # In a design problem, the capacity and the cost are 0 throughout.
        if "".join(cells).strip("0.,"):
            columns.append(Column(text.source, name, (), cells, "."))
    notes = Notes(text.notes)
    stated = from_columns(((link[0], link[1]) for link in links), columns, notes)
    return build_map(text.source, format_name, nodes, stated, notes)


def section(
    text: Text, name: str, entry: re.Pattern[str], form: str
) -> Iterator[tuple[int, re.Match[str]]]:
    """The entries of a native section, with their line numbers."""
    inside = False
    for number, whole in enumerate(text.content.split("\n"), start=1):
        line = whole.partition("#")[0].strip()
        if not inside:
            inside = "".join(line.split()).upper() == f"{name}("
        elif line == ")":
            return
        elif found := entry.fullmatch(line):
            yield number, found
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
