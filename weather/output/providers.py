"""The exports of renewables.ninja, PVWatts and the EIA's hourly grid monitor."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from common.inputs.amount_headings import Headed, HeadingReader
from common.inputs.headings import folded
from common.inputs.layout import ZONE, Layout, layout_of
from common.inputs.sheet import Row, Sheet
from weather.formats.ninja import stated_request
from weather.formats.parsed import place_stated
from weather.output.headings import OUTPUT
from weather.places import Place

# This matches the headings of one fuel in the EIA's six-month files, in a grid's workbook and in a
# chart's export. Since July 2024 one of them has `witho` for `with`.
_EIA_FUEL = re.compile(
    r"netgenerationmwfrom(solar|wind)(?:with(?:out|o)?integratedbatterystorage)?(?:adjusted)?"
    r"|(?:ng|adjusted)(sun|snb|wnd|wnb)(?:gen)?|(solar|wind)generationmwh"
)
_EIA_TIMES = ("utctimeatendofhour", "utctime", "timestamphourending")
_US_HOUR = re.compile(r" (\d\d?) ?([ap])\.?m\.? ([ECMP])([SD])T\b", re.IGNORECASE)
_US_ZONES = {"E": 5, "C": 6, "M": 7, "P": 8}


@dataclass(frozen=True)
class Table:
    """A sheet of output with its layout, and what its provider says of it."""

    sheet: Sheet
    layout: Layout
    position: Place | None = None
    notes: tuple[str, ...] = ()


def ninja(sheet: Sheet) -> Table | None:
    """A renewables.ninja file: one plant's kilowatts or a country's capacity factors, in UTC."""
    title = next((row[0].casefold() for row in sheet.head[:3] if "ninja" in row[0].casefold()), "")
    header = sheet.header(["time"], ["electricity", "national"] if title else ["electricity"])
    if header is None or not (title or header.find(["localtime"]) is not None):
        return None
    kind = "output"
    if "wind" in title:
        kind = "wind"
    elif re.search("solar|pv", title):
        kind = "solar"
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
    """A PVWatts file: a typical year on the site's standard time, which it does not state."""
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
    """An export of the EIA's grid monitor: megawatts by grid, where a stamp ends its hour."""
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
    names: dict[int | None, str] = {}
    for n, fuel in fuels.items():
        is_solar = any(name.startswith("s") for name in fuel.groups(""))
        names[n] = "solar (MW)" if is_solar else "wind (MW)"
    names[header.find(ZONE)] = "zone"
    if cells[time].startswith("utc"):
        names[time] = "time (MM/DD/YYYY) (UTC)"
    else:
        names[time] = "time (MM/DD/YYYY)"
        sheet = Sheet(replace(sheet.text, content=_US_HOUR.sub(_with_offset, sheet.text.content)))
    if (layout := _renamed(sheet, header, names)) is None:
        return None
    # Plants with batteries have columns of their own, and each is a part of its fuel.
    parts = {
        n: Headed(place, replace(measure, part=cells[n]))
        for n, (place, measure) in layout.amounts.items()
    }
    clock = replace(layout.clock, ending=True)
    return Table(sheet, replace(layout, amounts=parts, clock=clock, decimal="."))


def _with_offset(found: re.Match[str]) -> str:
    """Rewrite `1 a.m. CST` with its offset. In the EIA's files, the zone can only be the US's."""
    behind = _US_ZONES[found[3].upper()]
    if found[4].upper() == "D":  # A D in the zone's name stands for daylight saving time.
        behind -= 1
    return f" {found[1]}:00 {found[2]}m -{behind:02}:00"


def _renamed(sheet: Sheet, header: Row, names: Mapping[int | None, str]) -> Layout | None:
    """The layout of the plain table that has only these columns, under these names."""
    plain = Row(header.line, tuple(names.get(n, "unused") for n in range(len(header.cells))))
    layout = layout_of(sheet, plain, HeadingReader(OUTPUT, lambda _: False))
    return replace(layout, as_written=header) if layout else None
