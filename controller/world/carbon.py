"""The grid's carbon intensity at each router: one constant, or a CSV by site, time or both."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from common.arrays import Floats, Ints
from common.errors import InputError, suggest
from common.inputs.dates import parse_stamps
from common.inputs.sheet import Column, Sheet
from common.inputs.text import Text, read_text
from controller.scenario.model import Scenario
from controller.world.topology.map import Node
from controller.world.topology.sites import site_key
from weather.forecasts import Method, ahead
from weather.timeline import hours_of_year
from weather.year import HOURS_PER_YEAR

_INTENSITY = ("gperkwh", "gco2perkwh", "intensity", "carbonintensity")


@dataclass(frozen=True, eq=False)
class Carbon:
    """Years of hourly values, and which of them each router follows."""

    years: Floats
    rows: Ints

    def g_per_kwh(self, hour_of_year: int) -> Floats:
        return self.years[:, hour_of_year].take(self.rows)

    def ahead(self, method: Method, hour_of_year: int, hours: int) -> Floats:
        """By later hour and router."""
        return ahead(method, self._by_hour, hour_of_year, hours)[:, self.rows]

    @cached_property
    def _by_hour(self) -> Floats:
        return np.ascontiguousarray(self.years.T)


def build_carbon(scenario: Scenario, nodes: Sequence[Node]) -> Carbon:
    years = {"": np.full(HOURS_PER_YEAR, float(scenario.carbon.g_per_kwh))}
    if scenario.carbon.file:
        years |= parse_carbon(
            read_text(Path(scenario.carbon.file)), nodes, scenario.weather.utc_offset
        )
    position = {site: index for index, site in enumerate(years)}
    rows = [
        position.get(site_key(node.name), position.get(site_key(node.site or ""), 0))
        for node in nodes
    ]
    return Carbon(np.array(list(years.values())), np.array(rows))


def parse_carbon(text: Text, nodes: Sequence[Node], utc_offset: float) -> dict[str, Floats]:
    """A year by site. Rows with no site are for everywhere else. A value holds until the next."""
    sheet = Sheet(text)
    header = sheet.header(_INTENSITY)
    if header is None:
        raise InputError(
            text.source, "needs the heading g_per_kwh, and any of site, hour and time."
        )
    value = header.find(_INTENSITY) or 0
    site, hour, time = map(
        header.find, (("site", "router", "city"), ("hour",), ("time", "datetime"))
    )
    columns = sheet.columns(
        header, [index for index in (value, site, hour, time) if index is not None]
    )
    values = columns[value].numbers_within(0, 5000)
    sites = np.array([""] * len(values) if site is None else _sites(columns[site], nodes))
    period, hours = 1, np.zeros(len(values))
    if time is not None:
        period, hours = HOURS_PER_YEAR, hours_of_year(parse_stamps(columns[time]), utc_offset)
    elif hour is not None:
        period, hours = 24, columns[hour].numbers_within(0, 23, whole=True)
    years = {}
    for name in dict.fromkeys(sites.tolist()):
        rows = np.flatnonzero(sites == name)
        rows = rows[np.argsort(hours[rows], kind="stable")]
        if time is None and (repeated := np.diff(hours[rows]) == 0).any():
            raise columns[value].error(
                rows[repeated.argmax() + 1], "is a second one here. Remove one."
            )
        latest = np.searchsorted(hours[rows], np.arange(HOURS_PER_YEAR) % period, side="right") - 1
        years[name] = values[rows][latest]
    return years


def _sites(column: Column, nodes: Sequence[Node]) -> list[str]:
    known = {site_key(name): name for node in nodes for name in (node.name, node.site or node.name)}
    for cell in dict.fromkeys(column.cells):
        if cell and site_key(cell) not in known:
            problem = f"is neither a router nor a site. {suggest(cell, known.values())}"
            raise column.error(column.cells.index(cell), problem)
    return list(map(site_key, column.cells))
