"""What a running controller's API answers, as words and tables.

It imports nothing heavy, since `sunward status` and its like must start fast.
"""

from typing import Any

from common.errors import count, some
from common.units import JOULES_PER_KWH, SECONDS_PER_HOUR
from emulation.reports.document import Table

Answer = dict[str, Any]  # An answer is a JSON object from the API.
# Facts are names with their values, in the order in which they are shown.
Facts = list[tuple[str, object]]
_MEASURES = {"brown": "brown energy", "carbon": "CO2", "cost": "cost", "energy": "energy"}
_STAGES = {
    "starting": "the newest plan is not in effect yet",
    "draining": "traffic has moved, and is draining",
    "done": "traffic follows the plan",
}


def figures(state: Answer) -> Facts:
    """The summary that `sunward status` prints, and that `sunward up` keeps redrawing."""
    totals, replay = state["totals"], state["replay"]
    estimate = " (an estimate)" if totals.get("estimate") else ""
    delays = "the map's delays" if state.get("has_map", True) else "from site to site"
    return [
        ("Time" if replay.get("began") else "Replay time", replay_time(replay)),
        *_mode(state),
        *(("Lost", loss) for loss in totals.get("losses", ())),
        *_routers_and_links(state),
        ("Green share", f"{totals['green_share']:.1%}{estimate}"),
        ("Brown energy saved", f"{totals['brown_energy_savings']:.1%}{estimate}"),
        *_savings_by_cause(totals, estimate),
        ("Against weather-blind", _against_blind(totals) + estimate),
        *_metered_energy(totals),
        *_machine_starts(state),
        ("Modelled round trip", f"{state['mean_round_trip_ms']:.1f} ms ({delays})"),
        *_requests(state),
        *(("Problem", problem) for problem in state["problems"]),
    ]


def replay_time(replay: Answer) -> str:
    """The replay's date, time and hour, with its pace."""
    day, _, of_day = replay["time"].partition("T")
    # A dated run's time ends in its zone, which `utc_offset` gives for every run.
    time = f"{day} {of_day[:5]} UTC{replay['utc_offset']:+g}"
    # A controller of an earlier release plans each hour, and does not say so.
    interval = replay.get("interval_minutes", 60)
    every = "" if interval == 60 else f", a plan every {count(interval, 'minute')}"
    return f"{time}, hour {replay['hour']} ({_pace(replay)}{every})"


def routers_table(state: Answer) -> Table:
    if state.get("steering"):
        return _sites_table(state)
    hosts = {client: ["client"] for client in state["clients"]}
    for server in state["servers"]:
        hosts.setdefault(server["name"], []).append(f"server {server['address']}")
    rows = [
        [
            router["name"],
            ", ".join(hosts.get(router["name"], ())),
            _router_state(router),
            f"{router['green_ratio']:.0%}",
            f"{router['supply_w']:.0f}",
            f"{router['draw_w']:.0f}",
            router["station"],
            None if router["station_km"] is None else f"{router['station_km']:.0f}",
        ]
        for router in state["routers"]
    ]
    return Table(["Router", "Host", "State", "Green", "Supply W", "Draw W", "Station", "km"], rows)


def pools_table(state: Answer) -> Table | None:
    """A row for each pool, or None if no pool has machines or has served an outside request."""
    pools = state["pools"]
    if state.get("steering"):
        return _steered_pools_table(state)
    served_outside = any(pool.get("outside_served") for pool in pools)
    if not served_outside and not any(pool["size"] for pool in pools):
        return None
    counted = "Played so far" if state["totals"].get("sampled") else "Served so far"
    hourly = state.get("replay", {}).get("step_minutes", 60) == 60
    load = "Requests this hour" if hourly else "Requests an hour, now"
    headings = ["Pool", "Machines on", "Of", load, counted]
    rows = [
        [pool["name"], pool["machines"], pool["size"], f"{pool['load']:,.0f}", pool["served"]]
        for pool in pools
    ]
    if served_outside:
        headings.append("Of those, outside")
        for row, pool in zip(rows, pools, strict=True):
            row.append(pool.get("outside_served"))
    return Table(headings, rows)


def feed_changes(answer: Answer) -> str:
    """Say which routers a feed, or the undoing of one, has changed, and from when."""
    changed: list[str] = answer["changed_routers"]
    # A controller of an earlier release does not say which routers change in the next epoch.
    at_once: list[str] = answer.get("changed_next", changed)
    later = [name for name in changed if name not in at_once]
    what = "output" if any(trace.get("measured") for trace in answer["traces"]) else "weather"
    sentences = [
        f"New {what} {when} for {count(len(names), 'router')}: {some(names, most=20)}"
        for when, names in (("from the next epoch", at_once), ("at other times", later))
        if names
    ]
    return ". ".join(sentences) or "No router changed."


def traces_table(traces: list[Answer]) -> Table:
    rows = [
        [
            trace["feed"],
            f"{trace['name']} (output)" if trace.get("measured") else trace["name"],
            trace["sun_hours"],
            trace["wind_hours"],
            trace["starts"],
            some(trace["routers"]),
        ]
        for trace in traces
    ]
    return Table(["Feed", "Trace", "Sun hours", "Wind hours", "Starts", "Routers"], rows)


def _sites_table(state: Answer) -> Table:
    rows = [
        [
            site["name"],
            f"{site['green_ratio']:.0%}",
            f"{site['supply_w']:.0f}" if site["reporting"] else "no reading",
            f"{site['draw_w']:.0f}",
        ]
        for site in state["routers"]
    ]
    return Table(["Site", "Green", "Supply W", "Planned draw W"], rows)


def _steered_pools_table(state: Answer) -> Table:
    """Nothing is ordered in advice, and ready machines are not always read."""
    pools, steers = state["pools"], state["steering"]["mode"] == "steering"
    columns = {
        "Pool": [pool["name"] + (" (out)" if pool["out"] else "") for pool in pools],
        "Machines": [pool["size"] for pool in pools],
        "Planned" if steers else "Advised": [pool["machines"] for pool in pools],
    }
    if steers:
        columns["Ordered"] = [pool["ordered"] for pool in pools]
    if all(pool["ready"] is not None for pool in pools):
        columns["Ready"] = [f"{pool['ready']:,.0f}" for pool in pools]
    columns["Planned requests an hour"] = [f"{pool['load']:,.0f}" for pool in pools]
    return Table(list(columns), [list(row) for row in zip(*columns.values(), strict=True)])


def _mode(state: Answer) -> Facts:
    if not (steering := state.get("steering")):
        return []
    if steering["mode"] == "advice":
        return [("Mode", "advice: nothing is steered")]
    return [("Mode", f"steering: {_STAGES[steering['stage']]}")]


def _pace(replay: Answer) -> str:
    if replay.get("began"):
        seconds = replay["epoch_seconds"]
        return (
            "live" if seconds == SECONDS_PER_HOUR else f"live, in a trial of {seconds:g} s an hour"
        )
    if replay["paused"]:
        return "paused"
    wanted = f"{replay['epoch_seconds']:g} s"
    if replay["behind"]:
        return f"slowed to {replay['achieved_seconds']:.1f} s an hour, from {wanted}"
    return f"{wanted} an hour"


def _router_state(router: Answer) -> str:
    if not router["connected"]:
        return "down"
    power = "awake" if router["awake"] else "asleep"
    return power if router["reporting"] else f"{power}, silent"


def _routers_and_links(state: Answer) -> Facts:
    if state.get("steering"):
        return []
    failed = f", {state['routers_failed']} failed" if state.get("routers_failed") else ""
    awake = f"{state['routers_awake']} of {len(state['routers'])}{failed}"
    return [("Routers awake", awake), *_links(state)]


def _links(state: Answer) -> Facts:
    links = state["links"]
    shares = [link["utilisation"] for link in links if link.get("utilisation") is not None]
    failed = sum(link["failed"] for link in links)
    if not shares and not failed:
        return []
    asleep = sum(not link["powered"] for link in links if not link["failed"])
    parts = [f"{asleep} of {len(links)} asleep"]
    if failed:
        parts.append(f"{failed} failed")
    if shares:
        peak = state["totals"].get("measured_link_utilisation") or 0
        parts.append(f"the busiest {max(shares):.1%} used, and {peak:.1%} at the peak")
    return [("Links", ", ".join(parts))]


def _savings_by_cause(totals: Answer, estimate: str) -> Facts:
    saved_j = totals.get("saved_j", {})
    parts = [
        f"{cause} {joules / JOULES_PER_KWH:,.2f}" for cause, joules in saved_j.items() if joules
    ]
    return [("kWh saved, by cause", ", ".join(parts) + estimate)] if parts else []


def _against_blind(totals: Answer) -> str:
    saved = totals.get("saved")
    if saved is None:  # A controller of an earlier release gives only the brown energies.
        saved = 1 - totals["brown_j"] / totals["blind_brown_j"] if totals["blind_brown_j"] else 0
    measure = _MEASURES[totals.get("objective", "brown")]
    best = f" than the best ({totals['best_rival']})" if "best_rival" in totals else ""
    return f"{abs(saved):.1%} {'more' if saved < 0 else 'less'} {measure}{best}"


def _metered_energy(totals: Answer) -> Facts:
    if (error := totals.get("model_error")) is None:
        return []
    model = f"the model gives {abs(error):.1%} {'less' if error < 0 else 'more'}"
    return [("Metered energy", f"{totals['metered_j'] / JOULES_PER_KWH:,.2f} kWh ({model})")]


def _machine_starts(state: Answer) -> Facts:
    totals = state["totals"]
    if "starts" not in totals or not any(pool["size"] for pool in state["pools"]):
        return []
    each = f"{totals['starts_per_machine_day']:.2f} per machine and day"
    name = "Planned starts" if state.get("steering") else "Machine starts"
    return [(name, f"{totals['starts']:,} ({each})")]


def _requests(state: Answer) -> Facts:
    totals = state["totals"]
    if state.get("steering"):  # The meters tell only how many there were.
        return [("Requests", f"{totals['requests']:,}")]
    return [
        *_latency(totals.get("latency") or {}),
        ("Hit rate", f"{totals['hit_rate']:.1%}"),
        ("Requests", f"{totals['requests']:,} ({totals['failed_requests']:,} failed)"),
        *_sampled_requests(totals),
        *_outside_requests(totals),
    ]


def _latency(latency: Answer) -> Facts:
    if latency.get("median_ms") is None:
        return []
    times = f"{latency['median_ms']:.1f} ms, 95% within {latency['p95_ms']:.1f}"
    return [("Measured latency", f"{times} (with the links' delay only if shaped)")]


def _sampled_requests(totals: Answer) -> Facts:
    if not totals.get("sampled"):
        return []
    played, failed = totals["played_requests"], totals["played_failed_requests"]
    return [("Played as a sample", f"{played:,} ({failed:,} failed)")]


def _outside_requests(totals: Answer) -> Facts:
    requests = totals.get("outside_requests")
    if not requests:
        return []
    return [("Outside requests", f"{requests:,} ({totals['outside_failed_requests']:,} failed)")]
