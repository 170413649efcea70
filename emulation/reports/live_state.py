"""What a running controller's API answers, as words and tables.

It imports nothing heavy, since `sunward status` and its like must start fast.
"""

from typing import Any

from common.errors import count, some
from common.units import JOULES_PER_KWH
from emulation.reports.document import Table

Answer = dict[str, Any]  # An answer is a JSON object from the API.
# Facts are names with their values, in the order in which they are shown.
Facts = list[tuple[str, object]]
_MEASURES = {"brown": "brown energy", "carbon": "CO2", "cost": "cost", "energy": "energy"}


def figures(state: Answer) -> Facts:
    """The summary that `sunward status` prints, and that `sunward up` keeps redrawing."""
    totals = state["totals"]
    failed = f", {state['routers_failed']} failed" if state.get("routers_failed") else ""
    return [
        ("Replay time", replay_time(state["replay"])),
        *(("Lost", loss) for loss in totals.get("losses", ())),
        ("Routers awake", f"{state['routers_awake']} of {len(state['routers'])}{failed}"),
        *_links(state),
        ("Green share", f"{totals['green_share']:.1%}"),
        ("Brown energy saved", f"{totals['brown_energy_savings']:.1%}"),
        *_savings_by_cause(totals),
        ("Against weather-blind", _against_blind(totals)),
        *_machine_starts(state),
        ("Modelled round trip", f"{state['mean_round_trip_ms']:.1f} ms (the map's delays)"),
        *_latency(totals.get("latency") or {}),
        ("Hit rate", f"{totals['hit_rate']:.1%}"),
        ("Requests", f"{totals['requests']:,} ({totals['failed_requests']:,} failed)"),
        *_sampled_requests(totals),
        *_outside_requests(totals),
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


def _pace(replay: Answer) -> str:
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


def _savings_by_cause(totals: Answer) -> Facts:
    saved_j = totals.get("saved_j", {})
    parts = [
        f"{cause} {joules / JOULES_PER_KWH:,.2f}" for cause, joules in saved_j.items() if joules
    ]
    return [("kWh saved, by cause", ", ".join(parts))] if parts else []


def _against_blind(totals: Answer) -> str:
    saved = totals.get("saved")
    if saved is None:  # A controller of an earlier release gives only the brown energies.
        saved = 1 - totals["brown_j"] / totals["blind_brown_j"] if totals["blind_brown_j"] else 0
    measure = _MEASURES[totals.get("objective", "brown")]
    best = f" than the best ({totals['best_rival']})" if "best_rival" in totals else ""
    return f"{abs(saved):.1%} {'more' if saved < 0 else 'less'} {measure}{best}"


def _machine_starts(state: Answer) -> Facts:
    totals = state["totals"]
    if "starts" not in totals or not any(pool["size"] for pool in state["pools"]):
        return []
    each = f"{totals['starts_per_machine_day']:.2f} per machine and day"
    return [("Machine starts", f"{totals['starts']:,} ({each})")]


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
