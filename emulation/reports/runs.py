"""The report of a run."""

from collections.abc import Collection, Sequence

from common.errors import count
from emulation.reports.document import Chart, Part, Report, Table
from emulation.reports.figures import (
    HEADLINE,
    LABELS,
    LOSSES,
    SAVED_BY,
    has_matrix,
    headline,
    label,
    losses_first,
    metric_chart,
    shown,
    spelled,
)
from emulation.reports.latency import latency_part
from emulation.reports.links import link_findings, link_maps, links_part
from emulation.reports.sites import is_equipped, sites_part
from emulation.results.result import Result

_SHOWN_IF_ANY = (
    "cache_kwh",
    "server_kwh",
    "transport_kwh",
    "stored_kwh",
    "transferred_chunks",
    "hours_over_limits",
    "machines_powered",
    "starts_per_machine_day",
    "mean_latency_ms",
    "median_latency_ms",
    "p95_latency_ms",
    "outside_requests",
    "hours_forecast_missed",
    "max_link_utilisation",
    "all_on_link_utilisation",
    "failure_link_utilisation",
    "all_on_failure_link_utilisation",
    "measured_link_utilisation",
    "links_failed",
    "routers_failed",
    *LOSSES[1:],
    *SAVED_BY.values(),
)
FINDING = "Finding"


def keys_shown(results: Collection[Result]) -> tuple[str, ...]:
    def matters(key: str) -> bool:
        return key not in _SHOWN_IF_ANY or any(getattr(result, key) for result in results)

    return losses_first(filter(matters, LABELS), results)


def totals_table(result: Result) -> Table:
    rows = [[label(key), shown(result, key)] for key in keys_shown([result])]
    if bound := result.bound:
        distance = (bound.brown_energy_savings - result.brown_energy_savings) * 100
        rows += [
            ["Bound on savings", f"{bound.brown_energy_savings:.2%}"],
            ["Points from the bound", f"{distance:.2f}"],
            ["Bound's gap", f"{bound.gap:.2%}"],
        ]
    size = f"{count(result.routers, 'router')}, {count(result.links, 'link')}"
    return Table([size, count(result.hours, "hour")], rows)


def hourly_table(result: Result) -> Table:
    keys = losses_first(headline(result), [result])
    rows = [[hour.hour, hour.time, *(shown(hour, key) for key in keys)] for hour in result.hourly]
    return Table(["Hour", "Time", *map(label, keys)], rows)


def run_report(result: Result) -> Report:
    hours = [hour.hour for hour in result.hourly]
    power = {
        name: [getattr(hour, key) for hour in result.hourly]
        for name, key in (
            ("all on, brown", "baseline_brown_kwh"),
            ("brown", "brown_kwh"),
            ("green", "green_kwh"),
        )
    }
    if result.bound:
        power["bound, brown"] = result.bound.hourly_brown_kwh
    keys = (
        *HEADLINE,
        "mean_round_trip_ms",
        "machines_powered",
        "routers_awake",
        "co2_kg",
        "median_latency_ms",
    )
    charts = [
        metric_chart(key, "Hour", hours, {"": result.hourly})
        for key in keys
        if key not in _SHOWN_IF_ANY or getattr(result, key)
    ]
    lead = Chart("Power", "Hour", "kW", hours, power)
    if not hours:
        lead = Chart("Energy", "", "kWh", list(power)[:3], {"": _energies(result)}, "bar")
    findings, leads, found = [_run_finding(result)], [lead], result.link_map
    about_links = has_matrix(result) and result.links_asleep and not result.machines_powered
    if found and about_links:
        findings, leads = list(link_findings(result)), link_maps(found)
        charts = [lead, *charts] if result.green_kwh or result.requests else []
    elif result.machines_powered and hours:
        leads.append(metric_chart("machines_powered", "Hour", hours, {"": result.hourly}))
        charts = [chart for chart in charts if chart not in leads]
    findings.insert(0, _subject(result))
    parts = [
        Part(
            FINDING,
            list(
                dict.fromkeys(
                    [*result.losses(), *findings, *savings_by_cause(result), *result.notes]
                )
            ),
            charts=leads,
        ),
        *([sites_part(result)] if is_equipped(result) else []),
        Part("Totals", tables=[totals_table(result)]),
        *([sites_part(result)] if result.sites and not is_equipped(result) else []),
        *([links_part(result, found, not about_links)] if found else []),
        *([latency_part({"": result.live})] if result.live and any(result.live.latencies) else []),
        *([Part("Hour by hour", charts=charts)] if hours and charts else []),
    ]
    title = "Sunward simulation"
    if result.live:
        title = "Sunward live run" + ", partial" * result.live.partial
    return Report(title, [*parts, inputs_part(result)])


def _energies(result: Result) -> list[float]:
    return [result.baseline_brown_kwh, result.brown_kwh, result.green_kwh]


def _subject(result: Result) -> str:
    """What was run, for a reader who has only the report."""
    keys, pools = result.scenario, sum(site.machines > 0 for site in result.sites.values())
    work = [
        *[f"serve requests from {count(pools, 'pool')} of machines"] * bool(pools),
        *["serve requests for content"] * bool(result.requests and not pools),
        *["carry a traffic matrix"] * has_matrix(result),
    ]
    policies = ", ".join(
        f"`{keys[kind]['policy']}` for {kind}"
        for kind in (*["serving"] * bool(pools), "routing", "sleep")
        if "policy" in keys.get(kind, {})
    )
    return (
        f"In this scenario {count(result.routers, 'router')} "
        f"{' and '.join(work) or 'carry no traffic'}. Its policies are {policies}."
    )


def _run_finding(result: Result) -> str:
    return (
        f"Over {count(result.hours, 'hour')}, this plan took {result.brown_kwh:,.1f} kWh from the "
        f"grid, {result.brown_energy_savings:.1%} less than with all that works on. Much of a "
        "saving may need no weather: `sunward compare` shows how much."
    )


def savings_by_cause(result: Result) -> list[str]:
    saved_kwh = {cause: getattr(result, key) for cause, key in SAVED_BY.items()}
    parts = ", ".join(f"{cause} {kwh:,.3f}" for cause, kwh in saved_kwh.items() if kwh)
    return [f"The kWh of all energy that were saved, by cause: {parts}."] * bool(parts)


def inputs_part(result: Result, without: Sequence[str] = ()) -> Part:
    rows = [
        [
            section,
            ", ".join(
                f"{key} = {spelled(value)}"
                for key, value in keys.items()
                if f"{section}.{key}" not in without
            ),
        ]
        for section, keys in result.scenario.items()
        if keys and isinstance(keys, dict) and (result.live or section not in ("replay", "testbed"))
    ]
    rows += [
        [
            "event",
            ", ".join(
                f"{key} = {spelled(value)}" for key, value in event.items() if value or value == 0
            ),
        ]
        for event in result.scenario.get("events", ())
    ]
    tables, text = [Table(["Section", "Keys"], rows)], []
    if inputs := result.inputs:
        versions = ", ".join(f"{name} {number}" for name, number in inputs.versions.items())
        text.append(f"Made with {versions}. The digest of the code is {inputs.code}.")
        tables += [Table(["File", "SHA-256"], list(inputs.files.items()))] * bool(inputs.files)
    return Part("Inputs", text, tables)
