"""Which sites each series is for: by its own place, by its zone, or by its file's name."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from common.errors import InputError, excerpt, suggest
from common.notes import Notes
from controller.inputs.grid.formats import Series
from controller.inputs.grid.kind import Kind
from controller.inputs.topology.map import Node
from controller.scenario.model import Scenario
from controller.world.sites import site_key

EVERYWHERE = ""


def listed_zones(kind: Kind, scenario: Scenario, sites: Mapping[str, str]) -> dict[str, list[str]]:
    """The sites of each zone that the scenario lists. Zones and sites are given by `site_key`."""
    key, given = f"{kind.key}.zones", kind.section(scenario).zones
    zone_of: dict[str, str] = {}
    for zone, names in given.items():
        for name in names:
            if site_key(name) not in sites:
                problem = f"is neither a router nor a site. {suggest(name, sites.values())}"
                raise InputError(key, f"{excerpt(name)} {problem}")
            if zone_of.setdefault(site_key(name), zone) != zone:
                raise InputError(key, f"{excerpt(name)} is in two zones. Keep one.")
    return {site_key(zone): sorted(set(map(site_key, names))) for zone, names in given.items()}


def with_site_zones(
    listed: Mapping[str, list[str]], nodes: Sequence[Node], site_zones: Sequence[str | None]
) -> dict[str, list[str]]:
    """The listed zones, with each router that they leave out added to its site's own zone."""
    zones = {zone: list(sites) for zone, sites in listed.items()}
    taken = {site for sites in listed.values() for site in sites}
    for node, zone in zip(nodes, site_zones, strict=True):
        if zone and taken.isdisjoint(map(site_key, (node.name, node.site or node.name))):
            zones.setdefault(site_key(zone), []).append(site_key(node.name))
    return zones


def zone_key(part: Series) -> str:
    """The key under which a series is looked for among the zones: its place, or its file's name."""
    return site_key(part.place) or site_key(Path(part.file).name.partition(".")[0])


def placed(
    kind: Kind,
    series: Sequence[Series],
    sites: Mapping[str, str],
    zones: Mapping[str, list[str]],
    required: Iterable[str],
    notes: Notes,
) -> Iterator[tuple[str, Series]]:
    """Each series with every site that it is for. A file's name can stand for its zone."""
    stated = {site_key(part.place): part.place for part in series if part.place}
    unused = dict.fromkeys(required if series else ())
    for part in series:
        key = zone_key(part)
        if key in zones:
            unused.pop(key, None)
            yield from ((site, part) for site in zones[key])
        elif not part.place or key in sites:
            yield site_key(part.place), part
        elif not part.is_zone:
            raise part.error(
                f"is neither a router nor a site. {suggest(part.place, sites.values())}"
            )
        elif zones or stated.keys() & sites.keys():
            notes.about(part.file).add(f"No router is in the zone {excerpt(part.place)}.")
        elif len(stated) == 1:
            notes.about(part.file).add(
                f"Its one zone, {excerpt(part.place)}, stands for every router."
            )
            yield EVERYWHERE, part
        else:
            raise part.error(
                f"is one of {len(stated)} zones. Give each its routers, as in "
                f'{kind.key}.zones = {{"{part.place}" = ["{next(iter(sites.values()))}"]}}.'
            )
    for zone in unused:
        known = [*stated.values(), *(Path(part.file).name.partition(".")[0] for part in series)]
        raise InputError(
            f"{kind.key}.zones", f"no file has {excerpt(zone)}. {suggest(zone, known)}"
        )
