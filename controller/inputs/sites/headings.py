"""Which column of a table of sites holds what."""

from common.errors import InputError, excerpt
from common.inputs.degrees import EAST, NORTH
from common.inputs.headings import SITE, label
from common.inputs.quantities import (
    ENERGY,
    POWER,
    RATE,
    REQUEST_RATE,
    Quantity,
    refuse_unit_column,
)
from common.inputs.sheet import Row, Sheet
from controller.scenario.sections import SiteSection
from controller.world.sites import POSITION

NAME = ("site", "router", "name", *SITE)
HEADINGS = f"site, and any of {', '.join(SiteSection.model_fields)}"
_ZONE = ("zone", "gridzone", "balancingauthority")
_WATTS = POWER.in_unit("W")
_MACHINES = ("machines", "servers", "machinecount", "numberofmachines", "numberofservers")
QUANTITIES = {
    "latitude": NORTH,
    "longitude": EAST,
    "machines": Quantity(_MACHINES, "", {"count": 1}, "machines"),
    "idle_w": _WATTS.named("idle", "idlepower", "machineidle"),
    "full_w": _WATTS.named("full", "fullpower", "machinefull"),
    "machine_requests_per_s": REQUEST_RATE.named("machine", "machinerequests", "machinecapacity"),
    "solar_kw": POWER.named("solar", "pv", "panels", "solarpower", "solarcapacity"),
    "wind_kw": POWER.named("wind", "turbine", "turbines", "windpower", "windcapacity"),
    "battery_kwh": ENERGY.named("battery", "batterycapacity", "batterysize"),
    "battery_kw": POWER.named("batterypower", "battery", "batterycapacity"),
    "requests_per_s": REQUEST_RATE.named("requests", "demand", ""),
}
# People size a site's equipment in these units. After a known name, such a unit is a slip and no
# other column.
_UNITS = {
    *(*POWER.factors, *ENERGY.factors, *RATE.factors),
    *("m2", "sqm", "va", "kva", "mva", "ah", "hp", "j", "kj", "mj"),
    *(f"{what}per{span}" for what in ("", "requests") for span in ("day", "month", "year")),
}


def find_headings(sheet: Sheet) -> tuple[Row, dict[str, int]]:
    """The row of headings, and the position of each key's column."""
    named = [row for row in sheet.head if row.find(NAME) is not None]
    header = max(named, key=lambda row: len(_positions(row)), default=None)
    if header is None:
        line = sheet.head[0].line if sheet.head else None
        raise InputError(sheet.source, f"needs the headings {HEADINGS}.", line)
    positions = _positions(header)
    _refuse_near_misses(sheet.source, header, positions)
    if not positions:
        raise InputError(sheet.source, f"needs the headings {HEADINGS}.", header.line)
    if positions.keys() - {*POSITION, "zone"}:
        refuse_unit_column(sheet.source, header)
    return header, positions


def _positions(header: Row) -> dict[str, int]:
    positions = {"zone": header.find(_ZONE)}
    for key in QUANTITIES:
        positions[key] = next(
            (n for n in _fitting(key, header) if n not in positions.values()), None
        )
    return {key: position for key, position in positions.items() if position is not None}


def _fitting(key: str, header: Row) -> list[int]:
    """The columns that could hold a key.

    A battery's size and its power share a name, and their units tell them apart.
    """
    found = list(QUANTITIES[key].find_all(header.cells))
    sizes = [
        n
        for n in QUANTITIES["battery_kwh"].find_all(header.cells)
        if not POWER.stated_in(header[n])
    ]
    return sizes if key == "battery_kwh" else [n for n in found if n not in sizes]


def _refuse_near_misses(source: str, header: Row, positions: dict[str, int]) -> None:
    """Refuse a second column for a key, and a known name with a wrong unit, as in `solar_kwh`.

    If that were only left out with a note, the site would be without its panels.
    """
    keys = [key for key in QUANTITIES if key not in POSITION]
    for position, cell in enumerate(header.cells):
        if position in positions.values():
            continue
        twice = [
            f"is a second one for {key}, after {excerpt(header[positions[key]])}. Keep one."
            for key in keys
            if key in positions and position in _fitting(key, header)
        ]
        misfits = [
            f"must be in {QUANTITIES[key].choices}. Convert it."
            for key in keys
            for name in QUANTITIES[key].names
            if name and label(cell).startswith(name) and label(cell).removeprefix(name) in _UNITS
        ]
        if problems := twice + misfits:
            raise InputError(source, f"the heading {excerpt(cell)} {problems[0]}", header.line)
