"""Formats 1 to 3 of the controller's state, rewritten as today's.

Those formats had a key and a hand-made shape for each part. Each added keys to the one before it,
so one upgrade serves all three, and says below what an earlier one lacks. It works on JSON
values, in the shapes that `Progress`, `Marks` and `UploadedWeather` are read from.
"""

import math
from itertools import cycle
from typing import Any

from common.units import HOURS_PER_YEAR, SECONDS_PER_HOUR
from controller.accounts.account import UNKNOWN
from controller.accounts.delivered import Delivered
from controller.accounts.totals import ratio
from controller.backends.counts import Counts, is_of_application
from controller.backends.sdn.counters import MonotonicCounters, agents_counts
from controller.backends.sdn.meter import Marks
from controller.daemon.state.progress import Layout
from controller.planning.blind_scenarios import blind_scenarios
from controller.world.paths import Paths
from controller.world.world import World

Json = dict[str, Any]
_UNCHANGED = ("routers", "settings", "replay", "events_done", "counters", "peak_utilisation")


def upgraded(old: Json, world: World) -> Json:
    """Today's records by key, from the old ones by key."""
    new = {key: old[key] for key in _UNCHANGED if key in old}
    if "ledger" not in old:
        return new
    layout = Layout(*old["plan"]["network"]) if "plan" in old else Layout.of(world.network)
    sources = {name: MonotonicCounters(**each) for name, each in old.get("counters", {}).items()}
    marks = _marks(old, agents_counts(sources), world)
    # Format 1 kept no blind ledger, and format 2 only one, which stands for all.
    names = list(blind_scenarios(world.scenario, world.network))
    for_all: Json = old.get("blind_ledger") or old["ledger"]
    blind: dict[str, Json] = old.get("blind_ledgers") or dict.fromkeys(names, for_all)
    loop = {
        "account": _account(old["ledger"], layout, world),
        "blind_accounts": {name: _account(each, layout, world) for name, each in blind.items()},
        "score": {"service": _service(old["ledger"], marks.measured or Counts(), world)},
        "plan": _plan(old["plan"]) if "plan" in old else None,
        **_open_epoch(old.get("open_hour", {}), layout, names),
        **_last_loads(old, layout),
    }
    progress = {
        "layout": layout,
        "loop": loop,
        "history": {"hours": old["history"]},
        "repairs": sources.get("controller", MonotonicCounters())["repairs"],
    }
    return new | {"progress": progress, "marks": marks}


def upgraded_feed(files: list[Json]) -> list[Json]:
    return [
        {"file": file["file"], "station": _station(file), "notes": file["notes"]} for file in files
    ]


def _station(old: Json) -> Json:
    """A feed has either weather or measured output. An hour with no value was null."""
    year = {
        key: [math.nan if value is None else value for value in old[key]]
        for key in ("ghi_w_m2", "wind_m_s", "solar_w", "wind_w")
        if old.get(key)
    }
    no_weather = dict.fromkeys(("ghi_w_m2", "wind_m_s"), [math.nan] * HOURS_PER_YEAR)
    kept = {key: old.get(key) for key in ("name", "place", "routers", "scales", "file")}
    return kept | {"year": no_weather | year, "fed": True}


def _account(ledger: Json, layout: Layout, world: World) -> Json:
    """The totals stood beside the two end states. Formats 1 and 2 kept no pools in those."""
    no_pools = [UNKNOWN] * len(layout.servers), ()
    ends = {
        name: [*ledger[name], *ledger.get(f"{name}_pools", no_pools)]
        for name in ("opening", "closing")
    }
    # Format 1 had no pools, so its baseline drew the same in every hour.
    baseline_j = ledger["hours"] * float(world.full_draw_w.sum()) * SECONDS_PER_HOUR
    return {"totals": {"baseline_j": baseline_j, "epochs": ledger["hours"]} | ledger, **ends}


def _service(ledger: Json, measured: Counts, world: World) -> Json:
    """No old format kept a score, so it starts with the requests that the API was showing."""
    delivered = measured.delivered()
    application = measured.application(world.network)
    if world.demand.sampled:
        # The ledger had the real requests, of which the agents counted only a sample.
        served = max(0, ledger.get("served", 0) - application.load.requests)
        failed = max(0, ledger.get("failed", 0) - application.load.failed)
        hits = served * ratio(delivered.hits, delivered.served)
        transfers = delivered.transfers
        delivered = Delivered(round(served + failed), round(failed), round(hits))
        delivered.transfers = transfers
    delivered.add_application(application)
    return vars(delivered)


def _marks(old: Json, now: Counts, world: World) -> Marks:
    """The old marks were kept apart for items and for application traffic, and partly as sums."""
    open_hour = old.get("open_hour", {})
    items = now.only(lambda counter: not is_of_application(counter))
    # Only an hour whose energy followed its load was booked by a mark. Others are booked already.
    if "counted" in open_hour and (world.machines.exist or world.demand.sampled):
        ok, by_server, *failed = open_hour["counted"]
        since_ok = now.total("client", "ok") - ok
        since_failed = now.total("client", "failed") - sum(failed)
        # The clients' counts were kept as sums, and are used as sums, so any client can hold them.
        client = int(world.network.clients[0])
        origins = {
            server: {"served": now.of("origin", server, "served") - round(served)}
            for server, served in zip(open_hour["servers"], by_server, strict=True)
        }
        clients = {client: {"ok": since_ok, "failed": since_failed}}
        items -= Counts({"client": clients, "origin": origins})
    if not old.get("outside"):
        return Marks(items)
    hosts = old["outside"]["hosts"]
    begun, ended, _, *past = (_application(each, *hosts) for each in old["outside"]["counts"])
    return Marks(items + ended, begun, past)


def _application(arrays: list[list[float]], clients: list[int], servers: list[int]) -> Counts:
    requests, failed, missed, served = ([round(count) for count in array] for array in arrays)
    routers = {
        client: {"outside_ok": total - lost, "outside_failed": lost, "outside_hit": total - misses}
        for client, total, lost, misses in zip(clients, requests, failed, missed, strict=True)
    }
    origins = {
        server: {"outside_served": count} for server, count in zip(servers, served, strict=True)
    }
    return Counts({"router": routers, "origin": origins})


def _last_loads(old: Json, layout: Layout) -> Json:
    open_hour = old.get("open_hour", {})
    if "measured" not in open_hour or open_hour["servers"] != layout.servers:
        return {}
    items = _load(open_hour["measured"])
    return {"last_items": items, "last_load": items}


def _open_epoch(old: Json, layout: Layout, blind_names: list[str]) -> Json:
    if "plans" not in old or Layout(*old["plans"][0]["network"]) != layout:
        return {}
    plan, *blind = map(_plan, old["plans"])
    # Format 2 has one blind plan, which stands for all.
    blind_plans = dict(zip(old.get("rivals", blind_names), cycle(blind)))
    epoch = {"scenario": old["scenario"], "plan": plan, "supply_w": old["supply_w"]}
    return {"open": epoch, "blind_plans": blind_plans}


def _plan(old: Json) -> Json:
    """The fields stood side by side. Format 1 has no pools or shares, and 2 has no `intact`."""

    def picked(*keys: str) -> Json:
        return {key: old[key] for key in keys if key in old}

    pools = old.get("pools")
    return picked("hour", "green_ratio", "reporting", "awake", "intact") | {
        "routes": picked("links_on", "offered", "idle", "members_on")
        | {"paths": Paths.of(old["paths"])},
        "switched_at": [-math.inf if hour is None else hour for hour in old["switched_at"]],
        "placement": picked("chunks", "serving", "pinned", "redirect"),
        "serving": picked("shares", "drawn"),
        "pools": pools and {"load": _load(pools[0]), "machines": pools[1]},
    }


def _load(old: list[Any]) -> Json:
    return dict(zip(("requests", "by_server", "failed"), old, strict=False))
