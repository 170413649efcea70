"""How each of a simulation's figures is named and shown."""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from controller.accounts.figures import Figures
from controller.scenario.model import Scenario
from controller.scenario.sections import NO_MAP
from emulation.reports.document import Chart
from emulation.results.result import Result

# Each figure has a label and a format. The first five are the metrics of the rePGBR paper.
LABELS = {
    "brown_energy_savings": ("Brown energy savings", "{:z.2%}"),
    "hit_rate": ("Hit rate", "{:.2%}"),
    "footprint_reduction": ("Footprint reduction", "{:.2%}"),
    "green_brown_ratio": ("Green/brown ratio", "{:.3f}"),
    "brown_packet_reduction": ("Brown packet reduction", "{:.2%}"),
    "mean_stretch": ("Mean stretch", "{:.3f}"),
    "max_extra_hops": ("Most extra hops", "{:,}"),
    "routers_awake": ("Routers awake", "{:,.1f}"),
    "power_transitions": ("Power transitions", "{:,}"),
    "brown_kwh": ("Brown kWh", "{:,.1f}"),
    "green_kwh": ("Green kWh", "{:,.1f}"),
    "baseline_brown_kwh": ("Brown kWh, all on", "{:,.1f}"),
    "energy_kwh": ("Total kWh", "{:,.1f}"),
    "energy_savings": ("Total energy savings", "{:z.2%}"),
    "mean_round_trip_ms": ("Mean modelled round trip, ms", "{:,.1f}"),
    "p95_round_trip_ms": ("95th percentile modelled round trip, ms", "{:,.1f}"),
    "max_round_trip_ms": ("Longest modelled round trip, ms", "{:,.1f}"),
    "mean_latency_ms": ("Mean measured latency, ms", "{:,.1f}"),
    "median_latency_ms": ("Median measured latency, ms", "{:,.1f}"),
    "p95_latency_ms": ("95th percentile measured latency, ms", "{:,.1f}"),
    "machines_powered": ("Machines powered", "{:,.1f}"),
    "starts_per_machine_day": ("Starts per machine and day", "{:.2f}"),
    "links_asleep": ("Links asleep", "{:,.1f}"),
    "links_failed": ("Links failed", "{:,.1f}"),
    "routers_failed": ("Routers failed", "{:,.1f}"),
    "pools_saved_kwh": ("kWh saved by pools", "{:,.3f}"),
    "routers_saved_kwh": ("kWh saved by routers", "{:,.3f}"),
    "links_saved_kwh": ("kWh saved by links", "{:,.3f}"),
    "caches_saved_kwh": ("kWh saved by caches", "{:,.3f}"),
    "baseline_energy_kwh": ("Total kWh, all on", "{:,.1f}"),
    "max_link_utilisation": ("Peak utilisation", "{:.2%}"),
    "measured_link_utilisation": ("Peak utilisation, measured", "{:.2%}"),
    "all_on_link_utilisation": ("Peak utilisation, all on", "{:.2%}"),
    "failure_link_utilisation": ("Peak after a failure", "{:.2%}"),
    "all_on_failure_link_utilisation": ("Peak after a failure, all on", "{:.2%}"),
    "router_kwh": ("Router kWh", "{:,.1f}"),
    "cache_kwh": ("Cache kWh", "{:,.1f}"),
    "server_kwh": ("Server kWh", "{:,.1f}"),
    "transport_kwh": ("Transport kWh", "{:,.1f}"),
    "stored_kwh": ("Stored kWh", "{:,.1f}"),
    "curtailed_kwh": ("Curtailed kWh", "{:,.1f}"),
    "co2_kg": ("CO2 kg", "{:,.1f}"),
    "baseline_co2_kg": ("CO2 kg, all on", "{:,.1f}"),
    "cost": ("Cost", "{:z,.2f}"),
    "requests": ("Requests", "{:,}"),
    "failed_requests": ("Failed requests", "{:,}"),
    "outside_requests": ("Outside requests", "{:,}"),
    "unrouted_traffic_share": ("Traffic with no path", "{:.2%}"),
    "over_capacity_share": ("Requests over capacity", "{:.3%}"),
    "overloaded_share": ("Time with a pool overloaded", "{:.2%}"),
    "transferred_chunks": ("Chunks transferred", "{:,}"),
    "hours_over_limits": ("Hours over limits", "{:,}"),
    "hours_forecast_missed": ("Hours the forecast missed", "{:,}"),
}
PAPER_METRICS = tuple(LABELS)[:5]
HEADLINE = (*PAPER_METRICS, "mean_stretch")
LOSSES = ("failed_requests", "unrouted_traffic_share", "over_capacity_share")
SAVED_BY = {cause: f"{cause}_saved_kwh" for cause in ("pools", "routers", "links", "caches")}
# These figures lead for a network that carries a traffic matrix.
LINK_HEADLINE = (
    "energy_savings",
    "links_asleep",
    "max_link_utilisation",
    "failure_link_utilisation",
    "mean_stretch",
    "hours_over_limits",
    "hours_forecast_missed",
)
# These figures lead for sites with no map.
SITE_HEADLINE = ("brown_energy_savings", "energy_savings", "machines_powered", "overloaded_share")
# These figures count routers, links or hops, of which sites with no map have none.
_NEED_A_MAP = {
    *HEADLINE[2:],
    "max_extra_hops",
    "routers_awake",
    "power_transitions",
    "links_asleep",
    "router_kwh",
}
_DEFAULTS = Scenario()


def setting(result: Result, key: str) -> Any:
    """A key of a result's scenario. A result that is older than the key ran with its default."""
    section, name = key.split(".")
    return result.scenario.get(section, {}).get(name, _DEFAULTS.value(key))


def has_map(result: Result) -> bool:
    return bool(setting(result, "network.topology") != NO_MAP)


def applicable(keys: Iterable[str], results: Collection[Result]) -> tuple[str, ...]:
    """The keys, less the figures that mean nothing if none of the results has a map."""
    if any(map(has_map, results)):
        return tuple(keys)
    has_hits = any(result.hit_rate for result in results)
    return tuple(key for key in keys if key not in _NEED_A_MAP and (has_hits or key != "hit_rate"))


def has_matrix(result: Result) -> bool:
    return bool(setting(result, "traffic.file"))


def has_pools(result: Result) -> bool:
    return bool(result.machines_powered) or any(site.machines for site in result.sites.values())


def has_price(result: Result) -> bool:
    """Whether the user gave a price. The default is only a placeholder."""
    keys = "price.file", "price.per_kwh"
    stated = "price.per_kwh" in (result.scenario.get("set_keys") or ())
    return stated or any(setting(result, key) != _DEFAULTS.value(key) for key in keys)


def shows_cost(result: Result, in_full: bool = False) -> bool:
    """Whether to show a run's cost. A summary leaves out one that the user has not asked about."""
    asked = has_price(result) or setting(result, "planning.objective") == "cost"
    return result.cost is not None and (in_full or asked)


def headline(result: Result) -> tuple[str, ...]:
    if not has_map(result):
        return SITE_HEADLINE
    return LINK_HEADLINE if has_matrix(result) else HEADLINE


def losses_first(keys: Iterable[str], results: Collection[Figures]) -> tuple[str, ...]:
    """The keys, led by each loss that some result has, and followed by broken limits if any has."""
    found = [
        key
        for key in (*LOSSES, "hours_over_limits")
        if any(getattr(result, key) for result in results)
    ]
    return tuple(dict.fromkeys([*(key for key in found if key in LOSSES), *keys, *found]))


def label(key: str) -> str:
    return LABELS[key][0]


def shown(figures: Figures, key: str) -> str:
    value = getattr(figures, key)
    if value is None:
        return "no brown" if key == "green_brown_ratio" else "not known"
    return LABELS[key][1].format(value)


def values(figures: Figures) -> dict[str, Any]:
    return {key: getattr(figures, key) for key in Figures.model_fields}


def csv_rows(result: Result, hourly: bool) -> list[dict[str, Any]]:
    bound = result.bound
    if not hourly:
        return [values(result) | ({"bound_brown_kwh": bound.brown_kwh} if bound else {})]
    return [
        {"hour": hour.hour, "time": hour.time, **values(hour)}
        | ({"bound_brown_kwh": bound.hourly_brown_kwh[hour.hour]} if bound else {})
        for hour in result.hourly
    ]


def metric_chart(
    key: str,
    x_label: str,
    x: Sequence[Any],
    series: Mapping[str, Sequence[Figures]],
    title: str = "",
    bars: bool = False,
) -> Chart:
    return Chart(
        title or label(key),
        x_label,
        label(key),
        x,
        {name: [getattr(figures, key) for figures in results] for name, results in series.items()},
        kind="bar" if bars else "line",
        percent="%" in LABELS[key][1],
    )


def axis(values: Sequence[Any]) -> tuple[Sequence[Any], bool]:
    """Values as a chart's x, and whether they are names that call for bars."""
    if all(map(is_number, values)):
        return values, False
    return list(map(spelled, values)), True


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def spelled(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
