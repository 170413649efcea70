"""A run's figures by site."""

from collections.abc import Callable, Mapping
from typing import Any

from common.errors import count
from controller.accounts.figures import SiteFigures
from emulation.reports.document import Chart, Part, Table
from emulation.reports.figures import LABELS, has_pools, shows_cost
from emulation.results.result import Result

# More rows, or more bars, could not be taken in at a glance. The CSV has every site.
_MOST_ROWS, _MOST_BARS = 20, 12
_ENERGIES = {
    "Supply": "supply_kwh",
    "Green": "green_kwh",
    "Brown": "brown_kwh",
    "Spilled": "spilled_kwh",
    "Charge": "charge_kwh",
}
_LARGE = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))
Figure = Callable[[SiteFigures], float]


def is_equipped(result: Result) -> bool:
    return any(site.equipped for site in result.sites.values())


def site_hour_rows(result: Result) -> list[dict[str, Any]]:
    return [row.model_dump() for row in result.site_hours]


def site_rows(result: Result) -> list[dict[str, Any]]:
    return [
        {"site": name, **site.model_dump(exclude={"equipped"})}
        for name, site in result.sites.items()
    ]


def sites_caption(result: Result, in_full: bool = False) -> str:
    caption = "By site, in kWh. Charge is what the battery holds at the end."
    if shows_cost(result, in_full):
        caption += " Cost is that of the brown energy, in the price's currency."
    if has_pools(result):
        caption += " Machines are those on in the mean, at the most, and in all."
    return caption


def sites_table(result: Result, every: bool = False, in_full: bool = False) -> Table:
    """A row for each site. Unless `every` site is wanted, the lesser ones share a row."""
    shown = result.sites if every else _leading(result, _MOST_ROWS)
    groups = [(name, [site]) for name, site in shown.items()]
    rest = [site for name, site in result.sites.items() if name not in shown]
    if rest:
        groups.append((count(len(rest), "other"), rest))
    with_cost = shows_cost(result, in_full)
    headings = ["Site", *_ENERGIES, *(["Cost"] if with_cost else []), "Requests"]
    if has_pools(result):
        headings += ["Mean on", "Most", "Of"]
    largest = max(getattr(site, key) for site in shown.values() for key in _ENERGIES.values())
    digits = 1 if largest < 10_000 else 0
    rows = [_row(name, sites, digits, with_cost)[: len(headings)] for name, sites in groups]
    return Table(headings, rows)


def sites_part(result: Result) -> Part:
    sites = _leading(result, _MOST_BARS)

    def bars(title: str, unit: str, series: Mapping[str, Figure]) -> list[Chart]:
        values = {name: list(map(figure, sites.values())) for name, figure in series.items()}
        if not any(map(any, values.values())):
            return []
        return [Chart(title, "", unit, list(sites), values, "rows")]

    drawn: dict[str, Figure] = {
        "green": lambda site: site.green_kwh,
        "brown": lambda site: site.brown_kwh,
    }
    supply: dict[str, Figure] = {
        "used": lambda site: max(0, site.supply_kwh - site.stored_kwh - site.spilled_kwh),
        "stored": lambda site: site.stored_kwh,
        "spilled": lambda site: site.spilled_kwh,
    }
    machines: dict[str, Figure] = {
        "on in the mean": lambda site: site.mean_machines,
        "at the most": lambda site: site.most_machines - site.mean_machines,
        "never needed": lambda site: site.machines - site.most_machines,
    }
    served = sum(site.requests for site in result.sites.values()) or 1
    charts = [
        *bars("Energy drawn", "kWh", drawn),
        *bars("Supply", "kWh", supply),
        *bars("Machines", "Machines", machines),
        *bars("Requests served", "% of all", {"": lambda site: 100 * site.requests / served}),
    ]
    text = [sites_caption(result, in_full=True)]
    if len(sites) < len(result.sites):
        text.append(
            f"The charts show {len(sites)} of {len(result.sites)} sites. "
            "`sunward simulate --csv --by-site` lists them all."
        )
    return Part("Sites", text, [sites_table(result, in_full=True)], charts)


def _leading(result: Result, most: int) -> dict[str, SiteFigures]:
    """The `most` sites that matter most: pools first, and then the largest by energy.

    If any site has a pool or a rated supply, only such sites are among them.
    """

    def size(name: str) -> tuple[bool, float]:
        site = result.sites[name]
        return site.machines > 0, max(site.supply_kwh, site.green_kwh + site.brown_kwh)

    names = [
        name
        for name, site in result.sites.items()
        if site.machines or (site.equipped and site.supply_kwh)
    ]
    ranked = sorted(names or result.sites, key=size, reverse=True)
    return {name: result.sites[name] for name in ranked[:most]}


def _row(name: str, sites: list[SiteFigures], digits: int, with_cost: bool) -> list[str]:
    def total(key: str) -> float:
        return float(sum(getattr(site, key) or 0 for site in sites))

    # The peaks of several pools need not fall in one hour, so they do not add up.
    most = f"{sites[0].most_machines:,}" if len(sites) == 1 else ""
    pool = [f"{total('mean_machines'):,.1f}", most, f"{total('machines'):,.0f}"]
    return [
        name,
        *(f"{total(key):,.{digits}f}" for key in _ENERGIES.values()),
        *([LABELS["cost"][1].format(total("cost"))] if with_cost else []),
        _in_words(total("requests")),
        *(pool if total("machines") else [""] * len(pool)),
    ]


def _in_words(number: float) -> str:
    size, word = next((step for step in _LARGE if number >= step[0]), (1, ""))
    return f"{number / size:,.1f} {word}" if word else f"{number:,.0f}"
