"""The exports of renewables.ninja, PVWatts and the EIA's hourly grid monitor."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from common.inputs.headings import folded
from common.inputs.layout import ZONE, Layout, layout_of
from common.inputs.sheet import Row, Sheet
from weather.formats.ninja import stated_request
from weather.formats.parsed import place_stated
from weather.output.headings import output_measure
from weather.places import Place

# The headings of one fuel, in the six-month files, in a grid's workbook and in a chart's export.
_EIA_FUEL = re.compile(
    r"netgenerationmwfrom(solar|wind)(?:with(?:out)?integratedbatterystorage)?(?:adjusted)?"
    r"|(?:ng|adjusted)(sun|snb|wnd|wnb)(?:gen)?|(solar|wind)generationmwh"
)
_EIA_TIMES = ("utctimeatendofhour", "utctime", "timestamphourending")
_US_HOUR = re.compile(r" (\d\d?) ?([ap])\.?m\.? ([ECMP])([SD])T\b", re.IGNORECASE)
_US_ZONES = {"E": 5, "C": 6, "M": 7, "P": 8}


@dataclass(frozen=True)
class Table:
    """With `summed`, a place's columns of one kind add up."""

    sheet: Sheet
    layout: Layout
    position: Place | None = None
    notes: tuple[str, ...] = ()
    summed: bool = False


def ninja(sheet: Sheet) -> Table | None:
    """One plant's kilowatts, or a country's capacity factors, in UTC."""
    title = next((row[0].casefold() for row in sheet.head[:3] if "ninja" in row[0].casefold()), "")
    header = sheet.header(["time"], ["electricity", "national"] if title else ["electricity"])
    if header is None or not (title or header.find(["localtime"]) is not None):
        return None
    kind = "wind" if "wind" in title else "solar" if re.search("solar|pv", title) else "output"
    names = {header.find(["time"]): "time (UTC)"}
    if (plant := header.find(["electricity"])) is not None:
        names[plant] = f"{kind} (kW)"
    else:
        names[header.find(["national"])] = f"{kind} (cf)"
    stated = stated_request(sheet)
    position = place_stated(sheet.source, stated.get("lat"), stated.get("lon"))
    layout = _renamed(sheet, header, names)
    return Table(sheet, layout, position) if layout else None


def pvwatts(sheet: Sheet) -> Table | None:
    """A typical year, on the site's standard time, which the file does not state."""
    header = sheet.header(["month"], ["day"], ["hour"], ["acsystemoutput"])
    if header is None:
        return None
    names = {header.find([part]): part for part in ("month", "day", "hour")}
    layout = _renamed(sheet, header, names | {header.find(["acsystemoutput"]): "solar (W)"})
    degrees = {}
    for row in sheet.above(header):
        if found := re.fullmatch(r"(lat|long)(?:itude)?(?:dd|deg([nsew]))", folded(row[0])):
            sign = -1 if found[2] in ("s", "w") else 1
            degrees[found[1]] = sign * sheet.number(row, 1, row[0], -180, 180)
    if layout is None or len(degrees) < 2:
        return Table(sheet, layout) if layout else None
    zone = round(degrees["long"] / 15)
    note = f"States no time zone. UTC{zone:+g} is assumed from its longitude."
    position = Place(degrees["lat"], degrees["long"])
    return Table(sheet, replace(layout, utc_offset=zone), position, (note,))


def eia(sheet: Sheet) -> Table | None:
    """Megawatts by grid. A stamp ends its hour."""
    for header in sheet.head:
        cells = [folded(cell[:200]) for cell in header.cells]
        time = next((cells.index(name) for name in _EIA_TIMES if name in cells), None)
        fuels = {n: found for n, cell in enumerate(cells) if (found := _EIA_FUEL.fullmatch(cell))}
        if time is not None and fuels:
            break
    else:
        return None
    # The adjusted columns are the reported ones, with the EIA's own repairs.
    fuels = {n: found for n, found in fuels.items() if "adjusted" in cells[n]} or fuels
    names: dict[int | None, str] = {
        n: f"{'solar' if any(fuel[0] == 's' for fuel in filter(None, found.groups())) else 'wind'}"
        " (MW)"
        for n, found in fuels.items()
    }
    names[header.find(ZONE)] = "zone"
    names[time] = "time (MM/DD/YYYY)" + " (UTC)" * cells[time].startswith("utc")
    if not cells[time].startswith("utc"):
        sheet = Sheet(replace(sheet.text, content=_US_HOUR.sub(_with_offset, sheet.text.content)))
    if (layout := _renamed(sheet, header, names)) is None:
        return None
    return Table(
        sheet, replace(layout, clock=replace(layout.clock, ending=True), decimal="."), summed=True
    )


def _with_offset(found: re.Match[str]) -> str:
    """For `1 a.m. CST`, which here can only be the US's zone."""
    behind = _US_ZONES[found[3].upper()] - (found[4].upper() == "D")
    return f" {found[1]}:00 {found[2]}m -{behind:02}:00"


def _renamed(sheet: Sheet, header: Row, names: Mapping[int | None, str]) -> Layout | None:
    """As the plain table that has only these columns."""
    plain = Row(header.line, tuple(names.get(n, "unused") for n in range(len(header.cells))))
    layout = layout_of(sheet, plain, output_measure, lambda _: False)
    return replace(layout, as_written=header) if layout else None
