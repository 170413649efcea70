"""What a scenario's sites were given, as tables that fit a terminal."""

from collections.abc import Iterator, Mapping
from pathlib import PurePath

from common.errors import count
from emulation.reports.document import Table
from emulation.reports.steps import Timing
from emulation.results.check import Check, Given, SiteCheck


def summary(check: Check) -> str:
    timing = Timing(check.step_minutes, check.interval_minutes)
    network = f"{count(check.routers, 'router')} and {count(check.links, 'link')}"
    time = f"for {count(check.hours, 'hour')}" if check.readings is None else "on live meters"
    size = (
        f"{count(len(check.sites), 'site')}, with {network if check.has_map else 'no map'}, {time}."
    )
    return size if timing.is_hourly else f"{size} {timing.sentence()}"


def tables(check: Check) -> Iterator[tuple[str, Table]]:
    """Yield each table with its title. Sites that were given the same values share a table."""
    alike: dict[tuple[str, tuple[tuple[str, str, str], ...]], list[str]] = {}
    # Positions alone would give each site a table. The JSON has them.
    for name, site in sorted(check.sites.items(), key=lambda entry: _rank(entry[1])):
        shown = site.given if _described(site) else _without_position(site)
        rows = tuple((key, _value(given), _origin(key, given)) for key, given in shown.items())
        alike.setdefault((_role(check, site), rows), []).append(name)
    for (role, rows), names in alike.items():
        if rows:
            yield f"{_listed(check, names)}: {role}", Table(["Given", "Value", "From"], rows)
    if check.readings is not None:
        yield "Power, as the full draw and the past's mean supply", power_table(check)
        title = f"Readings now, with {check.past_days:.1f} days of the past"
        yield title, _readings_table(check.readings)
        return
    yield "Power, as the full draw and the year's mean supply", power_table(check)
    sources = [[name, *row] for name, site in check.sites.items() for row in _sources(site)]
    if sources:
        yield "Sun and wind", Table(["Site", "Supply", "From", "km away"], sources)


def power_table(check: Check) -> Table:
    rows = [
        [
            name,
            *([len(site.routers)] if check.has_map else []),
            _role(check, site),
            f"{site.full_draw_kw:,.2f}",
            f"{site.mean_supply_kw:,.2f}",
        ]
        for name, site in check.sites.items()
    ]
    routers = ["Routers"] if check.has_map else []
    return Table(["Site", *routers, "Role", "Draw kW", "Supply kW"], rows)


def _readings_table(readings: Mapping[str, Mapping[str, float | None]]) -> Table:
    def cell(by_site: Mapping[str, float | None], site: str) -> str:
        if site not in by_site:
            return ""
        return "missing" if (value := by_site[site]) is None else _number(value)

    sites = sorted({site for by_site in readings.values() for site in by_site})
    rows = [[site, *(cell(by_site, site) for by_site in readings.values())] for site in sites]
    return Table(["Site", *readings], rows)


def _listed(check: Check, names: list[str]) -> str:
    routers = len(check.sites[names[0]].routers)
    if len(names) == 1 and routers > 1:
        return f"{names[0]}, with {routers} routers"
    separator = "; " if any("," in name for name in names) else ", "
    return separator.join(names)


def _rank(site: SiteCheck) -> tuple[bool, bool]:
    """The key that sorts servers first, then clients, then transit sites."""
    return "server" not in site.roles, not site.roles


def _role(check: Check, site: SiteCheck) -> str:
    return " and ".join(site.roles) or ("transit" if check.has_map else "unused")


def _without_position(site: SiteCheck) -> dict[str, Given]:
    return {key: given for key, given in site.given.items() if key not in ("latitude", "longitude")}


def _described(site: SiteCheck) -> bool:
    """Whether a site was given any value of its own besides its position."""
    keys = (given.key for given in _without_position(site).values())
    return any(key is None or key.startswith("sites.") for key in keys)


def _value(given: Given) -> str:
    value = given.value
    if isinstance(value, list):
        return " to ".join(f"{bound:g}" for bound in value)
    if isinstance(value, str):
        return value
    return _number(value)


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:,.6g}"


def _origin(key: str, given: Given) -> str:
    place = PurePath(given.source).name + (f", line {given.line}" if given.line else "")
    if given.key is None or (given.line and given.key.endswith(f".{key}")):
        return place
    return f"{given.key} ({place})"


def _sources(site: SiteCheck) -> Iterator[list[str]]:
    sources = {"both": site.sun} if site.sun == site.wind else {"sun": site.sun, "wind": site.wind}
    for kind, source in sources.items():
        if source:
            yield [kind, source.name, "" if source.km is None else f"{source.km:,.0f}"]
