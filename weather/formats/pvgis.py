"""The European Commission's PVGIS, as CSV or JSON: rows in UTC, with a legend below them."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace

from common.errors import InputError
from common.inputs.sheet import Row, Sheet
from weather.formats.parsed import Parsed, place_stated
from weather.formats.table import Conventions, read_table, reheaded
from weather.timeline import Stamped, Timeline

_OFFSET = re.compile(r"(?i)irradiance\s+time\s+offset[^:\n]{0,30}:\s*(-?[\d.,]*\d)")
_LEGEND = re.compile(r"^[^\w\n]*[A-Za-z]", re.MULTILINE)


def parse(sheet: Sheet) -> Parsed | None:
    # T2m and WS10m are matched without their heights.
    header = sheet.header(["time"], ["t"], ["ws"])
    header = header or sheet.header(["time"], ["g"])
    if header is None:
        return None
    stated = _stated(sheet, header) | {"offset": stated_offset(sheet, header)}
    if not stated.get("latitude") and "g(h)" not in _names(header):
        return None
    content = sheet.text.content
    body = sum(len(line) + 1 for line in content.split("\n", header.line)[: header.line])
    if legend := _LEGEND.search(content, body):
        sheet = Sheet(replace(sheet.text, content=content[: legend.start()]))
    return _read(sheet, header, stated)


def parse_json(sheet: Sheet, facts: Mapping[str, str]) -> Parsed | None:
    if "inputs.location.latitude" not in facts:
        return None
    stated = {key: facts.get(f"inputs.location.{key}") for key in ("latitude", "longitude")}
    slope = facts.get("inputs.mounting_system.fixed.slope.value")
    offset = facts.get("inputs.location.irradiance_time_offset")
    return _read(sheet, sheet.head[0], stated | {"slope": slope, "offset": offset})


def stated_offset(sheet: Sheet, header: Row) -> str | None:
    found = _OFFSET.search(_opening(sheet, header))
    return found and found[1]


def with_offset(timeline: Timeline, hours: str | None) -> Timeline:
    """Shift a timeline by the `hours` after each stamp at which the satellite looked.

    Only a typical year states them.
    """
    if hours is None or not re.fullmatch(r"-?[01]([.,]\d+)?", hours):
        return timeline
    return timeline.of_instants(float(hours.replace(",", ".")))


def _opening(sheet: Sheet, header: Row) -> str:
    return "\n".join(" ".join(row.cells) for row in sheet.above(header))


def _names(header: Row) -> list[str]:
    return [unicodedata.normalize("NFKC", cell).casefold() for cell in header.cells]


def _stated(sheet: Sheet, header: Row) -> dict[str, str | None]:
    opening = _opening(sheet, header)
    pattern = r"(?im)^(latitude|longitude|slope)[^:\n]{0,30}:\s*(-?[\d.,]+)"
    return {key.casefold(): value for key, value in re.findall(pattern, opening)}


def _read(sheet: Sheet, header: Row, stated: Mapping[str, str | None]) -> Parsed:
    names = _names(header)
    is_flat = re.fullmatch(r"0([.,]0*)?", stated.get("slope") or "")
    horizontal = ("g(h)", "g(i)") if is_flat else ("g(h)",)
    sun = next((name for name in horizontal if name in names), None)
    if sun is None and any(name.endswith("(i)") for name in names):
        problem = "has no GHI. Download a typical year, or a slope of 0 with no components."
        raise InputError(sheet.source, problem, header.line)
    place = place_stated(sheet.source, stated.get("latitude"), stated.get("longitude"))
    # A series is stamped with the minute at which the satellite looked.
    stamped = Stamped.MIDDLE if sun == "g(i)" else Stamped.START
    header = reheaded(header, {names.index(sun): "GHI"} if sun else {})
    parsed = read_table(sheet, header, Conventions("PVGIS", stamped, 0.0, place))
    return replace(parsed, timeline=with_offset(parsed.timeline, stated.get("offset")))
