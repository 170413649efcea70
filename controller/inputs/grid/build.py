"""Gives each router its carbon intensity and its price: a constant, or files by place and time."""

import math
from collections.abc import Collection, Mapping, Sequence
from pathlib import PurePath

import numpy as np

from common.errors import InputError, count, some
from common.inputs.column_names import unused_notes
from common.inputs.resolution import require_room
from common.inputs.text import read_text
from common.notes import Notes
from controller.inputs.grid.carbon import CARBON
from controller.inputs.grid.formats import Series, parse_series
from controller.inputs.grid.kind import Kind
from controller.inputs.grid.money import ANY_CURRENCY
from controller.inputs.grid.places import (
    EVERYWHERE,
    listed_zones,
    placed,
    with_site_zones,
    zone_key,
)
from controller.inputs.grid.prices import ONE_CURRENCY, PRICE
from controller.inputs.grid.shared_files import files_of
from controller.inputs.grid.years import Year, replayed_year
from controller.inputs.topology.map import Node
from controller.scenario.model import Scenario
from controller.world.grid import GridSeries
from controller.world.sites import site_key
from weather.year import HOURS_PER_YEAR


def build_carbon(
    scenario: Scenario, nodes: Sequence[Node], site_zones: Sequence[str | None], notes: Notes
) -> GridSeries:
    """Read `carbon.file`. `site_zones` has each router's zone, which `carbon.zones` overrides."""
    carbon, lacking = _build(CARBON, scenario, nodes, site_zones, {}, notes)
    if lacking:
        notes.about("carbon.file").add(
            f"{CARBON.stands_in(scenario)} at {count(len(lacking), 'router')}: {some(lacking)}."
        )
    return carbon


def build_price(
    scenario: Scenario,
    nodes: Sequence[Node],
    site_zones: Sequence[str | None],
    servers: Collection[str],
    notes: Notes,
) -> GridSeries:
    """Read `price.file`. A note on routers with no price names those of the `servers` first."""
    carbon_zones = listed_zones(CARBON, scenario, _sites(nodes))
    price, lacking = _build(PRICE, scenario, nodes, site_zones, carbon_zones, notes)
    if lacking:
        serving = [name for name in lacking if name in servers]
        others = [name for name in lacking if name not in servers]
        named = [f"{some(serving, most=12)}, with servers"] if serving else []
        named += [some(others)] if others else []
        notes.about("price.file").add(
            f"{PRICE.stands_in(scenario)} at {count(len(lacking), 'router')} with no price: "
            f"{'; and '.join(named)}."
        )
    if scenario.planning.objective == "cost" and not scenario.price.paths:
        notes.about("planning.objective").add(
            "With no price.file, every site has the same price, so `cost` plans as `brown` does."
        )
    return price


def _build(
    kind: Kind,
    scenario: Scenario,
    nodes: Sequence[Node],
    site_zones: Sequence[str | None],
    borrowed: Mapping[str, list[str]],
    notes: Notes,
) -> tuple[GridSeries, list[str]]:
    """Each router's year, and the routers that the files leave to the constant.

    A router's zone is the one that the kind's own section lists, or else a `borrowed` one that the
    files have, or else its site's.
    """
    sites = _sites(nodes)
    listed = listed_zones(kind, scenario, sites)
    places = {*sites, *borrowed, *with_site_zones(listed, nodes, site_zones)}
    series = []
    for path in files_of(kind, scenario):
        series += parse_series(read_text(path), kind, scenario, places, notes.about(str(path)))
    _require_one_currency(series)
    named = (name for part in series for name in part.named)
    notes.extend(unused_notes(f"{kind.key}.columns", kind.section(scenario).columns, named))
    if listed and not series:
        notes.about(f"{kind.key}.zones").add(f"Has no effect without {kind.key}.file.")
    in_files = set(map(zone_key, series))
    zone_of = {site: zone for zone in borrowed.keys() & in_files for site in borrowed[zone]}
    unlisted = [
        zone_of.get(site_key(node.name), zone_of.get(site_key(node.site or ""), own))
        for node, own in zip(nodes, site_zones, strict=True)
    ]
    zones = with_site_zones(listed, nodes, unlisted)
    by_site: dict[str, list[Series]] = {}
    for site, part in placed(kind, series, sites, zones, listed, notes):
        by_site.setdefault(site, []).append(part)
    years = {EVERYWHERE: Year.constant(kind.stand_in(scenario))}
    per_hour = 1
    for site, parts in by_site.items():
        source = parts[0].amounts.source
        years[site] = replayed_year(parts, kind, scenario, notes.about(source))
        per_hour = math.lcm(per_hour, len(years[site].means) // HOURS_PER_YEAR)
        require_room(source, len(by_site) * HOURS_PER_YEAR, per_hour)
    position = {site: index for index, site in enumerate(years)}
    rows = [
        position.get(site_key(node.name), position.get(site_key(node.site or ""), 0))
        for node in nodes
    ]
    rest = [node.name for node, row in zip(nodes, rows, strict=True) if not row]
    dated = tuple((part.file, part.year) for parts in by_site.values() for part in parts)
    alike = (year.refined(HOURS_PER_YEAR * per_hour) for year in years.values())
    means, covered = map(np.array, zip(*alike, strict=True))
    lacking = rest if series and EVERYWHERE not in by_site else []
    return GridSeries(means, np.array(rows), dated, covered), lacking


def _sites(nodes: Sequence[Node]) -> dict[str, str]:
    """The names of all routers and sites, by `site_key`."""
    return {site_key(name): name for node in nodes for name in (node.name, node.site or node.name)}


def _require_one_currency(series: Sequence[Series]) -> None:
    currency, stated_by = ANY_CURRENCY, ""
    for part in series:
        if (shared := currency.shared_with(part.currency)) is None:
            raise InputError(
                part.amounts.source,
                f"has prices in {part.currency.written}, and {stated_by} has some in "
                f"{currency.written}. {ONE_CURRENCY}",
                part.amounts.top,
            )
        if shared.written != currency.written:
            stated_by = PurePath(part.file).name
        currency = shared
