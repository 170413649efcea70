"""A running controller's state, in words."""

import contextlib
from typing import TYPE_CHECKING, Any

from common.errors import InputError
from common.units import JOULES_PER_KWH

if TYPE_CHECKING:
    from emulation.testbed.launcher.running import Testbed


def links(testbed: "Testbed") -> list[tuple[str, object]]:
    return [
        ("Live map", page_url(testbed)),
        ("Metrics", f"{testbed.url}/metrics"),
        ("Prometheus", testbed.prometheus_url),
        ("Grafana", testbed.grafana_url),
    ]


def page_url(testbed: "Testbed") -> str:
    """With the token, for those who may read it. A fragment is never sent or logged."""
    from controller.daemon.state.private import read_token

    with contextlib.suppress(InputError):
        return f"{testbed.url}/#token={read_token(testbed.folder.token)}"
    return f"{testbed.url}/"


def pace(replay: dict[str, Any]) -> str:
    if replay["paused"]:
        return "paused"
    wanted = f"{replay['epoch_seconds']:g} s"
    if replay["behind"]:
        return f"slowed to {replay['achieved_seconds']:.1f} s an hour, from {wanted}"
    return f"{wanted} an hour"


def moment(replay: dict[str, Any]) -> str:
    return f"{replay['time'].replace('T', ' ')} UTC{replay['utc_offset']:+g}, hour {replay['hour']}"


def _against_blind(totals: dict[str, Any]) -> str:
    change = totals["brown_j"] / totals["blind_brown_j"] - 1 if totals["blind_brown_j"] else 0
    best = f" than the best ({totals['best_rival']})" if "best_rival" in totals else ""
    return f"{abs(change):.1%} {'more' if change > 0 else 'less'} brown energy{best}"


def _starts(state: dict[str, Any]) -> list[tuple[str, object]]:
    totals = state["totals"]
    if "starts" not in totals or not any(pool["size"] for pool in state["pools"]):
        return []
    each = f"{totals['starts_per_machine_day']:.2f} per machine and day"
    return [("Machine starts", f"{totals['starts']:,} ({each})")]


def _sample(totals: dict[str, Any]) -> list[tuple[str, object]]:
    if not totals.get("sampled"):
        return []
    played, failed = totals["played_requests"], totals["played_failed_requests"]
    return [("Played as a sample", f"{played:,} ({failed:,} failed)")]


def _outside(totals: dict[str, Any]) -> list[tuple[str, object]]:
    if not (requests := totals.get("outside_requests")):
        return []
    return [("Outside requests", f"{requests:,} ({totals['outside_failed_requests']:,} failed)")]


def _links(state: dict[str, Any]) -> list[tuple[str, object]]:
    links = state["links"]
    shares = [link["utilisation"] for link in links if link.get("utilisation") is not None]
    failed = sum(link["failed"] for link in links)
    parts = [
        f"{sum(not link['powered'] for link in links if not link['failed'])} of {len(links)} asleep"
    ]
    parts += [f"{failed} failed"] * bool(failed)
    if shares:
        peak = state["totals"].get("measured_link_utilisation") or 0
        parts.append(f"the busiest {max(shares):.1%} used, and {peak:.1%} at the peak")
    return [("Links", ", ".join(parts))] if shares or failed else []


def _causes(totals: dict[str, Any]) -> list[tuple[str, object]]:
    saved_j = totals.get("saved_j", {})
    parts = [
        f"{cause} {joules / JOULES_PER_KWH:,.2f}" for cause, joules in saved_j.items() if joules
    ]
    return [("kWh saved, by cause", ", ".join(parts))] if parts else []


def _latency(latency: dict[str, Any]) -> list[tuple[str, object]]:
    if latency.get("median_ms") is None:
        return []
    times = f"{latency['median_ms']:.1f} ms, 95% within {latency['p95_ms']:.1f}"
    return [("Measured latency", f"{times} (with the links' delay only if shaped)")]


def figures(state: dict[str, Any]) -> list[tuple[str, object]]:
    totals = state["totals"]
    failed = f", {state['routers_failed']} failed" if state.get("routers_failed") else ""
    return [
        ("Replay time", f"{moment(state['replay'])} ({pace(state['replay'])})"),
        *(("Lost", loss) for loss in totals.get("losses", ())),
        ("Routers awake", f"{state['routers_awake']} of {len(state['routers'])}{failed}"),
        *_links(state),
        ("Green share", f"{totals['green_share']:.1%}"),
        ("Brown energy saved", f"{totals['brown_energy_savings']:.1%}"),
        *_causes(totals),
        ("Against weather-blind", _against_blind(totals)),
        *_starts(state),
        ("Modelled round trip", f"{state['mean_round_trip_ms']:.1f} ms (the map's delays)"),
        *_latency(totals.get("latency") or {}),
        ("Hit rate", f"{totals['hit_rate']:.1%}"),
        ("Requests", f"{totals['requests']:,} ({totals['failed_requests']:,} failed)"),
        *_sample(totals),
        *_outside(totals),
        *(("Problem", problem) for problem in state["problems"]),
    ]
