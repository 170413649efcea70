"""The Grafana boards, built with Grafana's Foundation SDK.

python -m deploy.dashboards
"""

from pathlib import Path
from typing import Any

from grafana_foundation_sdk.builders import dashboard
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models.dashboard import (
    DashboardCursorSync,
    DashboardLinkType,
    VariableOption,
    VariableRefresh,
    VariableSort,
)

from deploy.panels import SOURCE, figure, graph, graph_by_server

FOLDER = Path(__file__).parent / "grafana" / "dashboards"
_TAG = "sunward"
_SITE = 'router=~"$site"'
_DEVICES = ("router", "cache", "server")
# These queries avoid the recording rule, which is a scrape behind the baselines that are drawn
# beside them. They match by name, since sites with no map have only servers.
_POWER = {
    source: f'sum({{__name__=~"sunward_({"|".join(_DEVICES)})_power_watts",source="{source}"}})'
    for source in ("green", "brown")
}
_BROWN = {
    "brown": _POWER["brown"],
    "brown, weather-blind": "sunward_blind_brown_power_watts",
}
_NO_POOLS = "No pool of machines here"
_NO_BATTERIES = "No battery here"
_NO_CAPACITIES = "The map has no capacities"
_NO_REQUESTS = "No requests in the last 30 s"
_NO_SUPPLY = "No site has a supply"
_NO_ROUTERS = "No routers here"
_NOT_STEERED = "Not a steered run"
_NOT_METERED = "No draw is metered"
_NOT_SEEN = "Not seen in steering"
_SPLIT = "On live meters, only the sum is measured. It is split by the sites' ratings."


def _top_ten(series: str, mean: str) -> str:
    """A query for the ten series that rank highest by `mean` over the whole time range.

    A bare topk would rank at every step, and draw every series that ever made the ten.
    """
    return f"{series} and topk(10, {mean})"


def _outcome(title: str, unit: str, query: str, word: str, **options: Any) -> Any:
    """A figure that holds only if servers follow the plans. Its caption is `word` if they do."""
    estimated = f"({query}) and on () sunward_savings_are_estimate == 1"
    captioned = " or on () ".join(
        f'label_replace({value}, "basis", "{text}", "", "")'
        for value, text in ((estimated, "an estimate"), (query, word))
    )
    return figure(title, unit, captioned, caption="{{basis}}", **options)


def _supply(only: str = "") -> dict[str, str]:
    return {
        name: f'sum(sunward_router_supply_watts{{{_SITE},kind="{kind}"}}{only})'
        for name, kind in (("wind", "wind"), ("sun", "solar"))
    }


def _on_every_board() -> list[Any]:
    # 1970 has no leap day, like the replayed year.
    now = "1000 * sunward_replay_time_of_year_seconds"
    return [
        figure("Run's date and hour", "time:D MMM, HH:mm", now, "No controller"),
        figure("Problems", "none", "sum(sunward_problems)", red_from=1),
    ]


def _failed_requests() -> Any:
    failed = 'sunward_requests_total{outcome="failed"}'
    return figure("Failed requests", "short", failed, _NOT_SEEN, red_from=1)


def _serving() -> list[Any]:
    saved = "sunward_weather_savings_ratio"
    machines = f"sunward_pool_machines{{{_SITE}}}"
    charge = f"sunward_battery_stored_joules{{{_SITE}}} / (sunward_battery_capacity_joules > 0)"
    trips = {"mean": "sunward_mean_round_trip_seconds", "longest": "sunward_max_round_trip_seconds"}
    load = f"sunward_pool_planned_requests{{{_SITE}}}"
    at_pools = _supply(" and on (router) sunward_server_number")
    return [
        _outcome("Saved vs. blind", "percentunit", saved, "so far", absent=_NO_SUPPLY, red_below=0),
        _outcome("Machines on", "none", f"sum({machines})", "now", absent=_NO_POOLS),
        figure("Modelled round trip", "s", "sunward_mean_round_trip_seconds"),
        _failed_requests(),
        graph("Brown power in all, against the best weather-blind plan", "watt", _BROWN).span(24),
        graph_by_server("Machines on, by site", "none", machines, _NO_POOLS, stacked=True),
        graph(
            "Sun and wind at the servers", "watt", at_pools, "No server here", stacked=True
        ).description(_SPLIT),
        graph_by_server("Requests an hour, by site", "short", load, _NO_POOLS, stacked=True).span(
            8
        ),
        graph_by_server("Battery charge", "percentunit", charge, _NO_BATTERIES).span(8),
        graph("Modelled round trip", "s", trips).span(8),
    ]


def _energy() -> list[Any]:
    power = {
        "green": _POWER["green"],
        **_BROWN,
        "brown, all on": "sunward_baseline_brown_power_watts",
    }
    devices = {f"{name}s": f"sum(sunward_{name}_power_watts{{{_SITE}}})" for name in _DEVICES}
    stores = {
        "in batteries": "sum(sunward_battery_stored_joules) / 3600",
        "curtailed so far": "sunward_curtailed_energy_joules_total / 3600",
    }
    routers, servers = (
        _top_ten(brown, f"avg_over_time({brown}[$__range] @ end())")
        for name in ("router", "server")
        for brown in [f'sunward_{name}_power_watts{{{_SITE},source="brown"}}']
    )
    brownest = f"({routers}) or (({servers}) unless on (instance) sunward_router_awake)"
    saved = "sunward_brown_energy_savings_ratio"
    ratio = f"avg(sunward_router_green_ratio{{{_SITE}}})"
    return [
        _outcome("Brown saved vs. all on", "percentunit", saved, "so far", red_below=0),
        _outcome("Green share", "percentunit", "1 - instance:sunward_brown_power:ratio", "now"),
        figure("Routers awake", "none", "instance:sunward_routers_awake:sum", _NO_ROUTERS),
        _outcome("CO2 emitted", "massg", "sunward_co2_grams_total", "so far"),
        graph("Power in all, by source", "watt", power),
        graph("Supply", "watt", _supply(), "No site reports", stacked=True).description(_SPLIT),
        graph("Power by device", "watt", devices, stacked=True),
        graph("Brownest routers, or with no map, sites", "watt", {"{{router}}": brownest}),
        graph("Mean green ratio", "percentunit", {"green": ratio}, "No site reports"),
        graph("Surplus supply in all", "watth", stores),
    ]


def _steering() -> list[Any]:
    wanted, ready, out = (
        f"sunward_pool_{name}{{{_SITE}}}" for name in ("wanted_machines", "ready_machines", "out")
    )
    in_effect, planned = (
        f"sunward_client_{name}_ratio{{{_SITE}}}" for name in ("share", "planned_share")
    )
    # Each pair's planned share is drawn for the same ten pairs, so that they can be compared.
    mean = f"avg_over_time({in_effect}[$__range] @ end())"
    shares = {
        "{{client}} to {{router}}": _top_ten(in_effect, mean),
        "{{client}} to {{router}}, planned": _top_ten(planned, mean),
    }
    behind = f"sum by (client) (clamp_min({planned} - {in_effect}, 0))"
    energy = {
        name: f"sum(sunward_{name}_energy_joules_total{{{_SITE}}}) / 3600"
        for name in ("metered", "modelled")
    }
    error = (
        f"sunward_modelled_energy_joules_total{{{_SITE}}} / sunward_metered_energy_joules_total - 1"
    )
    machines = {"wanted": f"sum({wanted})", "ready": f"sum({ready})"}
    steers = 'sunward_steering_info{mode="steering"} or on (instance) 0 * sunward_steering_info'
    no_ready = "Ready machines are not read"
    return [
        figure("Steers", "bool_yes_no", steers, _NOT_STEERED),
        figure(
            "Saving is an estimate", "bool_yes_no", "sunward_savings_are_estimate", _NOT_STEERED
        ),
        figure("Pools out", "none", f"sum({out})", _NOT_STEERED, red_from=1),
        figure("Model's error", "percentunit", "sunward_model_error_ratio", _NOT_METERED),
        graph("Machines wanted and ready", "none", machines, _NOT_STEERED).span(8),
        graph_by_server(
            "Machines not ready yet",
            "none",
            f"clamp_min({wanted} - {ready}, 0)",
            no_ready,
            stacked=True,
        ).span(8),
        graph_by_server("Pools out, by site", "none", out, _NOT_STEERED, stacked=True).span(8),
        graph("Largest shares, in effect and planned", "percentunit", shares, _NOT_STEERED),
        graph(
            "Requests not yet where planned",
            "percentunit",
            {"the client with most": f"max({behind})"},
            _NOT_STEERED,
        ),
        graph("Energy, metered and modelled", "watth", energy, _NOT_METERED),
        graph_by_server("Model's error, by site", "percentunit", error, _NOT_METERED),
    ]


def _routing() -> list[Any]:
    powered = {
        "routers": "instance:sunward_routers_awake:sum",
        "links": "sum(sunward_link_powered)",
    }
    sent = f"sunward_link_transmit_bytes_total{{{_SITE}}}"
    links = _top_ten(f"8 * rate({sent}[30s])", f"rate({sent}[$__range] @ end())")
    buckets = "rate(sunward_client_request_latency_seconds_bucket[30s])"
    latency = {
        f"{share:.0%} within": f"histogram_quantile({share}, {buckets}) >= 0"
        for share in (0.5, 0.95)
    }
    requests = {
        outcome: " + ".join(
            f'sum(rate(sunward_{whose}_requests_total{{outcome="{outcome}"}}[30s]) or vector(0))'
            for whose in ("client", "outside")
        )
        for outcome in ("ok", "failed")
    }
    lookups = {
        result.replace("_", " "): (
            f'sum(rate(sunward_cache_lookups_total{{{_SITE},result="{result}"}}[30s]))'
        )
        for result in ("hit", "neighbour_hit", "miss")
    }
    chunks = {
        "held": f"sum(sunward_cache_chunks{{{_SITE}}})",
        "powered": f"sum(sunward_cache_capacity_chunks{{{_SITE}}})",
    }
    origins = f"rate(sunward_server_requests_total{{{_SITE}}}[30s])"
    transfers = {
        reason.replace("_", " "): f'rate(sunward_cache_transfers_total{{reason="{reason}"}}[30s])'
        for reason in ("prefetched", "handed_over")
    }
    hit_rate = "instance:sunward_cache_hits:ratio_rate30s"
    return [
        figure("Stretch", "none", "sunward_path_stretch_ratio"),
        figure("Hit rate", "percentunit", hit_rate, _NO_REQUESTS),
        figure("Power transitions", "none", "sunward_power_transitions_total"),
        figure("Servers awake", "none", "sum(sunward_server_awake)"),
        graph("Requests played in all", "reqps", requests).span(8),
        graph("Measured latency (link delay only if shaped)", "s", latency, _NO_REQUESTS).span(8),
        graph_by_server("Origin load", "reqps", origins, "No server here", stacked=True).span(8),
        graph("Powered in all", "none", powered).span(8),
        graph("Stretch", "none", {"stretch": "sunward_path_stretch_ratio"}).span(8),
        graph("Busiest links", "bps", {"{{router}} to {{neighbour}}": links}).span(8),
        graph("Cache lookups", "ops", lookups).span(8),
        graph("Cache chunks", "none", chunks).span(8),
        graph("Transfers between caches", "ops", transfers).span(8),
    ]


def _links() -> list[Any]:
    used = f"sunward_link_utilisation_ratio{{{_SITE}}}"
    limit = "sunward_link_utilisation_limit_ratio"
    over = f"sum({used} > bool on (instance) group_left () {limit})"
    busiest = {
        "{{router}} to {{neighbour}}": _top_ten(used, f"max_over_time({used}[$__range] @ end())"),
        "limit": f"{limit} and on (instance) {used}",
    }
    no_capacities = f"{_NO_CAPACITIES}. Set network.link_capacity_mbit_s, or try the isp scenario."
    return [
        figure("Links asleep", "none", "sum(1 - sunward_link_powered)"),
        figure("Busiest link", "percentunit", f"max({used})", _NO_CAPACITIES, red_from=1),
        figure("Links over the limit", "none", over, _NO_CAPACITIES, red_from=1),
        figure("Routers' power", "watt", f"sum(sunward_router_power_watts{{{_SITE}}})"),
        graph("Utilisation", "percentunit", busiest, no_capacities),
        graph("Powered in all", "none", {"link members": "sum(sunward_link_members_powered)"}),
    ]


def _health() -> list[Any]:
    times = {
        "planning": "sunward_planning_duration_seconds",
        "rollout": "sunward_rollout_duration_seconds",
        "limit": "sunward_planning_budget_seconds",
    }
    faults = {
        "failed links": "sunward_links_failed",
        "pairs with no path": "sunward_unreachable_pairs",
    }
    work = {
        "flow changes": "rate(sunward_flow_mods_total[30s])",
        "repairs": "rate(sunward_repairs_total[30s])",
    }
    job = '{job="sunward"}'
    counted = {
        "Links failed": "sunward_links_failed",
        "Routers failed": "sunward_routers_failed",
        "Pairs with no path": "sunward_unreachable_pairs",
        "Agents silent": "sum(1 - sunward_agent_up)",
        "Switches disconnected": "sum(1 - sunward_switch_connected)",
        "Tables restored": "sunward_table_drifts_total",
        "Requests over capacity": "sunward_pool_over_capacity_requests_total",
    }
    problems = "sunward_problems and max_over_time(sunward_problems[$__range] @ end()) > 0"
    return [
        figure("Controller answers", "bool_yes_no", f"up{job}", red_below=1),
        figure("Replay behind", "bool_yes_no", "sunward_replay_behind", red_from=1),
        _failed_requests(),
        *(figure(title, "short", query, red_from=1) for title, query in counted.items()),
        graph(
            "Problems", "none", {"problem: {{kind}}": problems}, "None in this time", stacked=True
        ),
        graph("Replay position", "s", {"a seek is a jump": "sunward_replay_position_seconds"}),
        graph("Time per epoch", "s", times),
        graph("Faults", "none", faults),
        graph("Work", "ops", work),
        graph("Scrape time", "s", {"scrape": f"scrape_duration_seconds{job}"}),
        graph("Memory", "bytes", {"resident": f"process_resident_memory_bytes{job}"}),
        graph("CPU", "percentunit", {"cores": f"rate(process_cpu_seconds_total{job}[30s])"}),
    ]


def _board(name: str, title: str) -> Any:
    site = (
        dashboard.QueryVariable("site")
        .label("Site")
        .datasource(SOURCE)
        # Every site has this series, even with no battery and no router.
        .query("label_values(sunward_battery_capacity_joules, router)")
        .refresh(VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(VariableSort.ALPHABETICAL_ASC)
        .multi(True)
        .include_all(True)
        .all_value(".*")
        .current(VariableOption(text="All", value="$__all"))
    )
    others = (
        dashboard.DashboardLink("Boards")
        .type(DashboardLinkType.DASHBOARDS)
        .tags([_TAG])
        .include_vars(True)
        .keep_time(True)
    )
    return (
        dashboard.Dashboard(f"Sunward: {title}")
        .uid(f"sunward-{name}")
        .tags([_TAG])
        .refresh("5s")
        .time("now-5m", "now")
        .timezone("utc")  # The browser's zone would shift the replay's hour.
        .tooltip(DashboardCursorSync.CROSSHAIR)
        .with_variable(site)
        .link(others)
    )


def dashboards() -> dict[str, str]:
    """Each board's JSON by its file name. The first is the home board."""
    built = {}
    for name, title, panels in (
        ("serving", "following the sun", _serving()),
        ("energy", "energy", _energy()),
        ("steering", "steering", _steering()),
        ("routing", "routing and caching", _routing()),
        ("links", "links", _links()),
        ("health", "controller health", _health()),
    ):
        board = _board(name, title)
        for number, panel in enumerate([*_on_every_board(), *panels], start=1):
            board.with_panel(panel.id(number))
        built[f"{name}.json"] = JSONEncoder(sort_keys=True, indent=1).encode(board.build()) + "\n"
    return built


if __name__ == "__main__":
    for file_name, text in dashboards().items():
        (FOLDER / file_name).write_text(text)
