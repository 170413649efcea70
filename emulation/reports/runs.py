"""The report of a run."""

from collections.abc import Collection, Sequence

from common.errors import count
from common.minutes import MINUTES_PER_HOUR
from common.notes import doubts_first
from emulation.reports.document import Chart, Part, Report, Table
from emulation.reports.figures import (
    HEADLINE,
    LABELS,
    LOSSES,
    SAVED_BY,
    applicable,
    has_map,
    has_matrix,
    has_pools,
    has_price,
    headline,
    label,
    losses_first,
    metric_chart,
    setting,
    shown,
    shows_cost,
    spelled,
)
from emulation.reports.latency import latency_part
from emulation.reports.links import link_findings, link_maps, links_part
from emulation.reports.sites import is_equipped, sites_part
from emulation.reports.steps import (
    first_minute,
    power_by_step,
    timing_rows,
    timing_sentences,
    why_not_charted,
)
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
    "p95_round_trip_ms",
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


def keys_shown(results: Collection[Result], in_full: bool = False) -> tuple[str, ...]:
    def matters(key: str) -> bool:
        if key == "cost":
            return any(shows_cost(result, in_full) for result in results)
        if key == "overloaded_share":
            return any(map(has_pools, results))
        return key not in _SHOWN_IF_ANY or any(getattr(result, key) for result in results)

    return losses_first(filter(matters, applicable(LABELS, results)), results)


def totals_table(result: Result, in_full: bool = False) -> Table:
    labels = {} if has_map(result) else {"routers_failed": "Sites failed"}
    keys = keys_shown([result], in_full)
    rows = [[labels.get(key, label(key)), shown(result, key)] for key in keys]
    rows += [*bound_rows(result), *timing_rows([result])]
    return Table([network_size(result), count(result.hours, "hour")], rows)


def bound_rows(result: Result) -> list[list[str]]:
    if not (bound := result.bound):
        return []
    distance = (bound.brown_energy_savings - result.brown_energy_savings) * 100
    return [
        ["Bound on savings", f"{bound.brown_energy_savings:.2%}"],
        ["Points from the bound", f"{distance:.2f}"],
        ["Bound's gap", f"{bound.gap:.2%}"],
    ]


def network_size(result: Result) -> str:
    if not has_map(result):
        return f"{count(result.routers, 'site')}, with no map"
    return f"{count(result.routers, 'router')}, {count(result.links, 'link')}"


def hourly_table(result: Result) -> Table:
    keys = losses_first(headline(result), [result])
    rows = [[hour.hour, hour.time, *(shown(hour, key) for key in keys)] for hour in result.hourly]
    return Table(["Hour", "Time", *map(label, keys)], rows)


def run_report(result: Result) -> Report:
    lead = _lead_chart(result)
    leads = [lead]
    charts = _hourly_charts(result)
    findings = [_run_finding(result)]
    link_map = result.link_map
    about_links = has_matrix(result) and result.links_asleep and not result.machines_powered
    if link_map and about_links:
        findings = list(link_findings(result))
        leads = link_maps(link_map)
        charts = [lead, *charts] if result.green_kwh or result.requests else []
    elif result.machines_powered and result.hourly:
        leads.append(_hourly_chart(result, "machines_powered"))
        charts = [chart for chart in charts if chart not in leads]
    text = [
        *result.losses(),
        " ".join([_subject(result), *timing_sentences([result])]),
        *findings,
        *savings_by_cause(result),
        *result.notes,
        *why_not_charted([result]),
    ]

    parts = [Part(FINDING, doubts_first(dict.fromkeys(text)), charts=leads)]
    if is_equipped(result):
        parts.append(sites_part(result))
    parts.append(Part("Totals", _placeholder_price(result), [totals_table(result, in_full=True)]))
    if result.sites and not is_equipped(result):
        parts.append(sites_part(result))
    if link_map:
        parts.append(links_part(result, link_map, with_findings=not about_links))
    if result.live and any(result.live.latencies):
        parts.append(latency_part({"": result.live}))
    if result.hourly and charts:
        parts.append(Part("Hour by hour", charts=charts))
    parts.append(inputs_part(result))
    return Report(_title(result), parts)


def _placeholder_price(result: Result) -> list[str]:
    if result.cost is None or has_price(result):
        return []
    price = setting(result, "price.per_kwh")
    return [f"The cost is at a placeholder price of {price} a kWh. `price.per_kwh` sets yours."]


def _title(result: Result) -> str:
    if not result.live:
        return "Sunward simulation"
    return "Sunward live run, partial" if result.live.partial else "Sunward live run"


def _lead_chart(result: Result) -> Chart:
    """Brown and green power by step or by hour, or their energies if the result has neither."""
    keys = {"all on, brown": "baseline_brown_kwh", "brown": "brown_kwh", "green": "green_kwh"}
    if by_step := power_by_step("Power", {name: (result, key) for name, key in keys.items()}):
        return by_step
    if not result.hourly:
        energies = [getattr(result, key) for key in keys.values()]
        return Chart("Energy", "", "kWh", list(keys), {"": energies}, "bar")
    power = {name: [getattr(hour, key) for hour in result.hourly] for name, key in keys.items()}
    if (minute := first_minute(result)) and not result.hourly[0].hour:
        for line in power.values():  # Hour 0's energy was drawn in less than an hour.
            line[0] *= MINUTES_PER_HOUR / (MINUTES_PER_HOUR - minute)
    if result.bound:
        power["bound, brown"] = result.bound.hourly_brown_kwh
    return Chart("Power", "Hour", "kW", [hour.hour for hour in result.hourly], power)


def _hourly_charts(result: Result) -> list[Chart]:
    keys = (
        *HEADLINE,
        "mean_round_trip_ms",
        "machines_powered",
        "routers_awake",
        "co2_kg",
        *(["cost"] if shows_cost(result) else []),
        "median_latency_ms",
    )
    return [
        _hourly_chart(result, key)
        for key in applicable(keys, [result])
        if key not in _SHOWN_IF_ANY or getattr(result, key)
    ]


def _hourly_chart(result: Result, key: str) -> Chart:
    return metric_chart(key, "Hour", [hour.hour for hour in result.hourly], {"": result.hourly})


def _subject(result: Result) -> str:
    """What was run, for a reader who has only the report."""
    keys = result.scenario
    pools = sum(site.machines > 0 for site in result.sites.values())
    work = []
    if pools:
        work.append(f"serve requests from {count(pools, 'pool')} of machines")
    elif result.requests:
        work.append("serve requests for content")
    if has_matrix(result):
        work.append("carry a traffic matrix")
    kinds = ("serving", "routing", "sleep") if pools else ("routing", "sleep")
    if not has_map(result):
        return (
            f"This scenario has {count(result.routers, 'site')} and no map. Requests go to "
            f"{count(pools, 'pool')} of machines, by the policy "
            f"`{setting(result, 'serving.policy')}`."
        )
    policies = ", ".join(
        f"`{keys[kind]['policy']}` for {kind}" for kind in kinds if "policy" in keys.get(kind, {})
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
    return [f"The kWh of all energy that were saved, by cause: {parts}."] if parts else []


def inputs_part(result: Result, without: Sequence[str] = ()) -> Part:
    """The part of a report on what made a result, `without` some of the scenario's keys."""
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
    tables = [Table(["Section", "Keys"], rows)]
    text = []
    if inputs := result.inputs:
        versions = ", ".join(f"{name} {number}" for name, number in inputs.versions.items())
        text.append(f"Made with {versions}. The digest of the code is {inputs.code}.")
        if inputs.files:
            tables.append(Table(["File", "SHA-256"], list(inputs.files.items())))
    return Part("Inputs", text, tables)
