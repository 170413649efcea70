"""The table of sites, from `network.sites` and `[sites.NAME]`."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from common.errors import InputError
from common.inputs.degrees import read_degrees
from common.inputs.sheet import Column, Sheet
from common.inputs.text import Text, read_text
from common.notes import Notes
from controller.inputs.sites.headings import HEADINGS, NAME, QUANTITIES, find_headings
from controller.scenario.keys import dotted
from controller.scenario.model import Scenario
from controller.scenario.sections import SiteSection
from controller.world.sites import POSITION, Origin, Site, site_key

_HAS_A_NUMBER = re.compile(r"[^a-zA-Z]*\d")


def read_sites(scenario: Scenario, notes: Notes) -> dict[str, Site]:
    """All sites, by `site_key`. The scenario's own keys override the file's values."""
    path = scenario.network.sites
    sites = parse_sites(read_text(Path(path)), notes) if path else {}
    named: dict[str, str] = {}
    for name, section in scenario.sites.items():
        table = dotted("sites", name)
        if (first := named.setdefault(site_key(name), table)) != table:
            raise InputError(table, f"is the same site as {first}. Keep one of the names.")
        site = sites.setdefault(site_key(name), Site(name, Origin(table)))
        for key, value in section.model_dump(exclude_none=True).items():
            site.give(key, value, Origin(f"{table}.{key}"))
    for site in sites.values():
        if ("latitude" in site.values) != ("longitude" in site.values):
            raise site.error("has only one of latitude and longitude. Give both, or neither.")
    return sites


def parse_sites(text: Text, notes: Notes) -> dict[str, Site]:
    sheet = Sheet(text)
    header, positions = find_headings(sheet)
    notes.extend(text.notes)
    columns = sheet.columns(header, range(len(header.cells)))
    naming = header.find(NAME) or 0
    positions = {key: n for key, n in positions.items() if not _is_remark(key, columns[n])}
    sheet.note_left_out(
        header, [naming, *positions.values()], notes, f"The headings are {HEADINGS}."
    )
    values = {key: list(_cells(key, columns[place], notes)) for key, place in positions.items()}
    sites: dict[str, Site] = {}
    for row, name in enumerate(columns[naming].cells):
        if not name:
            raise columns[naming].error(row, "is empty. Name the site.")
        site = Site(name, Origin(text.source, columns[naming].lines[row]))
        for key in (key for key in positions if values[key][row] is not None):
            site.give(key, values[key][row], site.origin)
        first = sites.setdefault(site_key(name), site)
        # A list of positions may name a city once for each of its routers.
        if first is not site and (not site.only_placed or first.values != site.values):
            raise columns[naming].error(
                row, f"is listed before, on line {first.origin.line}. Keep one of the rows."
            )
    return sites


def _is_remark(key: str, column: Column) -> bool:
    """Whether a column holds words under a loose heading, such as host names under `servers`."""
    loose = key not in (*POSITION, "zone") and column.name.casefold() != key
    return loose and any(column.cells) and not any(map(_HAS_A_NUMBER.match, column.cells))


def _cells(key: str, column: Column, notes: Notes) -> Iterator[Any]:
    """A column's values, checked as the scenario's own key would be, with None for a blank."""
    if key == "zone":
        yield from (cell or None for cell in column.cells)
        return
    if key in POSITION:
        numbers = read_degrees(QUANTITIES[key], column)
    else:
        numbers = QUANTITIES[key].read(column, notes)
    for row, number in enumerate(numbers.tolist()):
        if math.isnan(number):
            yield None
            continue
        if key == "machines" and math.isfinite(number) and not number.is_integer():
            raise column.error(row, "is no whole number. Round it.")
        value = int(number) if key == "machines" and number.is_integer() else number
        try:
            SiteSection.model_validate({key: value})
        except ValidationError as error:
            wanted = error.errors()[0]["msg"].removeprefix("Input ")
            problem = "is negative" if number < 0 else f"{wanted} {QUANTITIES[key].unit}".strip()
            raise column.error(row, f"{problem}. Correct it, or leave it blank.") from None
        yield value
