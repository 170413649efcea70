"""Gives each router its carbon intensity: one constant, or files by site, zone and time."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from common.errors import InputError, count, excerpt, some, suggest
from common.inputs.text import files_in, read_text
from common.notes import Notes
from controller.inputs.carbon.formats import Series, parse_series
from controller.inputs.carbon.years import hourly_year
from controller.inputs.topology.map import Node
from controller.scenario.model import Scenario
from controller.world.grid import GridSeries
from controller.world.sites import site_key
from weather.year import HOURS_PER_YEAR

_EVERYWHERE = ""


def build_carbon(
    scenario: Scenario, nodes: Sequence[Node], site_zones: Sequence[str | None], notes: Notes
) -> GridSeries:
    """Read `carbon.file`. `site_zones` has each router's zone, which `carbon.zones` overrides."""
    sites = {site_key(name): name for node in nodes for name in (node.name, node.site or node.name)}
    listed = _zones(scenario.carbon.zones, sites)
    zones = _with_site_zones(listed, nodes, site_zones)
    places = sites.keys() | zones.keys()
    series = []
    for given in scenario.carbon.paths:
        for path in files_in(Path(given), "carbon"):
            series += parse_series(read_text(path), scenario, places, notes.about(str(path)))
    if listed and not series:
        notes.about("carbon.zones").add("Has no effect without carbon.file.")
    by_site: dict[str, list[Series]] = {}
    for site, part in _placed(series, sites, zones, listed, notes):
        by_site.setdefault(site, []).append(part)
    years = {_EVERYWHERE: np.full(HOURS_PER_YEAR, float(scenario.carbon.g_per_kwh))}
    for site, parts in by_site.items():
        years[site] = hourly_year(parts, scenario, notes.about(parts[0].amounts.source))
    position = {site: index for index, site in enumerate(years)}
    rows = [
        position.get(site_key(node.name), position.get(site_key(node.site or ""), 0))
        for node in nodes
    ]
    rest = [node.name for node, row in zip(nodes, rows, strict=True) if not row]
    if series and rest and _EVERYWHERE not in by_site:
        notes.about("carbon.file").add(
            f"carbon.g_per_kwh, {scenario.carbon.g_per_kwh:g}, stands in at "
            f"{count(len(rest), 'router')}: {some(rest)}."
        )
    dated = tuple((part.file, part.year) for parts in by_site.values() for part in parts)
    return GridSeries(np.array(list(years.values())), np.array(rows), dated)


def _zones(given: Mapping[str, Sequence[str]], sites: Mapping[str, str]) -> dict[str, list[str]]:
    """The sites of each zone in `carbon.zones`. Zones and sites are given by `site_key`."""
    zone_of: dict[str, str] = {}
    for zone, names in given.items():
        for name in names:
            if site_key(name) not in sites:
                problem = f"is neither a router nor a site. {suggest(name, sites.values())}"
                raise InputError("carbon.zones", f"{excerpt(name)} {problem}")
            if zone_of.setdefault(site_key(name), zone) != zone:
                raise InputError("carbon.zones", f"{excerpt(name)} is in two zones. Keep one.")
    return {site_key(zone): sorted(set(map(site_key, names))) for zone, names in given.items()}


def _with_site_zones(
    listed: Mapping[str, list[str]], nodes: Sequence[Node], site_zones: Sequence[str | None]
) -> dict[str, list[str]]:
    """The listed zones, with each router that they leave out added to its site's own zone."""
    zones = {zone: list(sites) for zone, sites in listed.items()}
    taken = {site for sites in listed.values() for site in sites}
    for node, zone in zip(nodes, site_zones, strict=True):
        if zone and taken.isdisjoint(map(site_key, (node.name, node.site or node.name))):
            zones.setdefault(site_key(zone), []).append(site_key(node.name))
    return zones


def _placed(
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
        key = site_key(part.place) or site_key(Path(part.file).name.partition(".")[0])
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
            yield _EVERYWHERE, part
        else:
            raise part.error(
                f"is one of {len(stated)} zones. Give each its routers, as in "
                f'carbon.zones = {{"{part.place}" = ["{next(iter(sites.values()))}"]}}.'
            )
    for zone in unused:
        known = [*stated.values(), *(Path(part.file).name.partition(".")[0] for part in series)]
        raise InputError("carbon.zones", f"no file has {excerpt(zone)}. {suggest(zone, known)}")
