"""Every metric, with its help text. docs/metrics.md is generated from this list.

Samples are read at scrape time from the plan in effect, so a scrape never waits for planning and
a series ends with the thing that it describes.
"""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from agents.power import Device
from agents.protocol import Counter, Role
from common.arrays import Bools, Floats, Ints
from common.units import SECONDS_PER_HOUR
from controller.daemon.engine import Current, Engine
from controller.daemon.problems import KINDS, problems
from controller.planning.policies import chosen_policies

Samples = Iterable[tuple[Sequence[str], float]]
Reader = Callable[[Engine, Current], Samples | float]


@dataclass(frozen=True)
class Definition:
    name: str
    labels: tuple[str, ...]
    help: str
    read: Callable[[Engine], Samples | float]

    @property
    def kind(self) -> Literal["counter", "gauge"]:
        return "counter" if self.name.endswith("_total") else "gauge"


def _metric(name: str, labels: str, text: str, read: Reader) -> Definition:
    """Of the plan in effect, so with no samples before the first."""
    return _always(name, labels, text, lambda e: read(e, e.current) if e.current else ())


def _always(
    name: str, labels: str, text: str, read: Callable[[Engine], Samples | float]
) -> Definition:
    return Definition(f"sunward_{name}", tuple(labels.split()), text, read)


def _by_router(engine: Engine, values: Floats | Ints | Bools) -> Samples:
    return zip(([name] for name in engine.world.network.names), values.tolist(), strict=True)


def _reporting(engine: Engine, now: Current, field: str, *labels: str) -> Samples:
    names = engine.world.network.names
    for router in now.reports.keys() & engine.hub.peers["router"].keys():
        yield [names[router], *labels], getattr(now.reports[router], field)


def _by_source(device: Device, energy: bool, engine: Engine, now: Current) -> Samples:
    network, totals = engine.world.network, engine.books.ledger.totals
    green, brown = (
        (totals.green_j, totals.brown_j) if energy else (now.entry.green_w, now.entry.brown_w)
    )
    for router in network.servers if device is Device.SERVER else range(network.size):
        yield [network.names[router], "green"], green[device, router]
        yield [network.names[router], "brown"], brown[device, router]


def _counted(engine: Engine, role: Role, counter: Counter, *labels: str) -> Samples:
    for name, router in engine.hub.expected[role].items():
        yield [name, *labels], engine.books.counts(role, router)[counter]


def _tallied(engine: Engine, role: Role, field: str) -> Samples:
    peers = engine.hub.peers[role].values()
    values = ((peer.name, getattr(peer.tally, field, None)) for peer in peers)
    return [([name], value) for name, value in values if value is not None]


def _by_link(engine: Engine, values: Bools) -> Samples:
    network = engine.world.network
    return zip(map(network.named, network.links.tolist()), values.tolist(), strict=True)


def _link_bytes(engine: Engine, now: Current) -> Samples:
    names = engine.world.network.names
    for ends in engine.fabric.ends:
        for (router, port), (neighbour, _) in (ends, ends[::-1]):
            yield [names[router], names[neighbour]], engine.books.sent_bytes(router, port)


def _planned_load(engine: Engine, now: Current) -> Samples:
    network, pools = engine.world.network, now.plan.pools
    loads = (
        pools.load.by_server.tolist() if pools and engine.world.scenario.serving.machines else []
    )
    return zip(([name] for name in network.named(network.servers)), loads, strict=False)


def _blind_power(engine: Engine, now: Current) -> Samples:
    watts = engine.books.hours.history[-1].blind_brown_w
    return [] if watts is None else [([], watts)]


def _problems(engine: Engine) -> Samples:
    kinds = [problem.kind for problem in problems(engine)]
    return [([kind], kinds.count(kind)) for kind in KINDS]


def _device_metrics() -> Iterator[Definition]:
    for device in Device:
        name = device.name.lower()
        yield _metric(
            f"{name}_power_watts",
            "router source",
            f"Modelled power of the {name}, by green or brown source.",
            partial(_by_source, device, False),
        )
        yield _metric(
            f"{name}_energy_joules_total",
            "router source",
            f"Modelled energy of the {name}, on the replay clock: each epoch adds an hour.",
            partial(_by_source, device, True),
        )


ENERGY = (
    *_device_metrics(),
    _metric(
        "router_supply_watts",
        "router kind",
        "Modelled wind or solar output, as reported. Absent while the agent is silent.",
        lambda e, now: [
            *_reporting(e, now, "wind_w", "wind"),
            *_reporting(e, now, "solar_w", "solar"),
        ],
    ),
    _metric(
        "router_green_ratio",
        "router",
        "Supply over full draw, at most 1, as reported. Absent while the agent is silent.",
        lambda e, now: _reporting(e, now, "green_ratio"),
    ),
    _metric(
        "baseline_brown_power_watts",
        "",
        "Modelled brown power with everything on, under the same weather.",
        lambda e, now: float(now.entry.baseline.brown_w.sum()),
    ),
    _metric(
        "baseline_brown_energy_joules_total",
        "",
        "Modelled brown energy with everything on, on the replay clock.",
        lambda e, now: e.books.ledger.totals.baseline_brown_j,
    ),
    _metric(
        "brown_energy_savings_ratio",
        "",
        "Share of the baseline's modelled brown energy saved since the start of the replay.",
        lambda e, now: e.books.ledger.totals.brown_energy_savings,
    ),
    _metric(
        "blind_brown_power_watts",
        "",
        "Modelled brown power of the same policies with no knowledge of the weather.",
        _blind_power,
    ),
    _metric(
        "blind_brown_energy_joules_total",
        "",
        "Modelled brown energy of the weather-blind plan, on the replay clock.",
        lambda e, now: float(e.books.hours.blind.totals.brown_j.sum()),
    ),
    _metric(
        "battery_capacity_joules",
        "router",
        "Size of the router's battery.",
        lambda e, now: _by_router(e, e.world.battery_j),
    ),
    _metric(
        "battery_stored_joules",
        "router",
        "Modelled energy in the router's battery at the end of the last booked hour.",
        lambda e, now: _by_router(e, e.books.ledger.stored_j),
    ),
    _metric(
        "curtailed_energy_joules_total",
        "",
        "Modelled supply that was neither used nor stored, on the replay clock.",
        lambda e, now: e.books.ledger.totals.curtailed_j,
    ),
    _metric(
        "co2_grams_total",
        "",
        "Modelled CO2 from brown energy, on the replay clock.",
        lambda e, now: e.books.ledger.totals.co2_kg * 1000,
    ),
    _metric(
        "baseline_co2_grams_total",
        "",
        "Modelled CO2 with everything on, on the replay clock.",
        lambda e, now: e.books.ledger.totals.baseline_co2_kg * 1000,
    ),
)

NETWORK = (
    _metric(
        "router_awake",
        "router",
        "1 if the router is powered.",
        lambda e, now: _by_router(e, now.plan.awake),
    ),
    _metric(
        "router_line_cards",
        "router",
        "Powered line cards.",
        lambda e, now: _by_router(e, e.world.network.line_cards(now.plan.links_on)),
    ),
    _metric(
        "power_transitions_total",
        "",
        "Routers woken or put to sleep from one epoch to the next.",
        lambda e, now: e.books.ledger.totals.transitions,
    ),
    _metric(
        "link_powered",
        "router neighbour",
        "1 if the link is powered.",
        lambda e, now: _by_link(e, now.plan.links_on),
    ),
    _metric(
        "link_transmit_bytes_total",
        "router neighbour",
        "Bytes that the router sent to its neighbour, from the switch's port counter.",
        _link_bytes,
    ),
    _metric(
        "links_failed",
        "",
        "Links that cannot be used.",
        lambda e, now: int((~now.condition.usable).sum()),
    ),
    _metric(
        "path_stretch_ratio",
        "",
        "Hops of the installed paths over those of the shortest paths.",
        lambda e, now: now.plan.paths.stretch(e.world.network),
    ),
    _metric(
        "unreachable_pairs",
        "",
        "Client and server pairs without a path. Above 0, the network is partitioned.",
        lambda e, now: int((~now.plan.paths.joined).sum()),
    ),
)

_RESULTS: tuple[Counter, ...] = ("hit", "neighbour_hit", "miss")
_REASONS: tuple[Counter, ...] = ("prefetched", "handed_over")
_OUTCOMES: tuple[Counter, ...] = ("ok", "failed")
CONTENT = (
    _metric(
        "client_requests_total",
        "outcome",
        "Requests by the testbed's clients. Only a response with the right bytes is ok.",
        lambda e, now: [([outcome], e.books.total("client", outcome)) for outcome in _OUTCOMES],
    ),
    _metric(
        "client_cache_hits_total",
        "",
        "Client requests that a cache answered.",
        lambda e, now: e.books.total("client", "served_by_cache"),
    ),
    _metric(
        "client_corrupt_responses_total",
        "",
        "Failed requests whose response had the wrong bytes.",
        lambda e, now: e.books.total("client", "corrupt"),
    ),
    _metric(
        "cache_lookups_total",
        "router result",
        "Lookups by result: hit, neighbour_hit or miss.",
        lambda e, now: [
            row for result in _RESULTS for row in _counted(e, "router", result, result)
        ],
    ),
    _metric(
        "cache_false_matches_total",
        "router",
        "Neighbours asked in vain, on a false or stale Bloom filter match.",
        lambda e, now: _counted(e, "router", "false_match"),
    ),
    _metric(
        "cache_transfers_total",
        "reason",
        "Chunks moved into caches by a placement policy: prefetched or handed_over.",
        lambda e, now: [([reason], e.books.total("router", reason)) for reason in _REASONS],
    ),
    _metric(
        "cache_chunks",
        "router",
        "Chunks held, as the agent says. Absent while it is silent.",
        lambda e, now: _tallied(e, "router", "chunks"),
    ),
    _metric(
        "cache_capacity_chunks",
        "router",
        "Powered size of the cache.",
        lambda e, now: _by_router(e, now.plan.placement.chunks),
    ),
    _metric(
        "server_awake",
        "router",
        "1 if the origin server says that it is serving.",
        lambda e, now: _tallied(e, "origin", "powered"),
    ),
    _metric(
        "server_requests_total",
        "router",
        "Chunks that the origin server sent.",
        lambda e, now: _counted(e, "origin", "served"),
    ),
)

SERVING = (
    _metric(
        "pool_machines",
        "router",
        "Powered machines, as the origin says. Absent without pools, and while it is silent.",
        lambda e, now: _tallied(e, "origin", "machines"),
    ),
    _metric(
        "pool_planned_requests",
        "router",
        "Requests that are expected to reach the pool in this replayed hour.",
        _planned_load,
    ),
    _metric(
        "mean_round_trip_seconds",
        "",
        "Modelled round trip to the server on the installed paths, over the hour's requests.",
        lambda e, now: now.round_trips_ms[0] / 1000,
    ),
    _metric(
        "max_round_trip_seconds",
        "",
        "The longest modelled round trip of a path that carries requests.",
        lambda e, now: now.round_trips_ms[1] / 1000,
    ),
)

CONTROLLER = (
    _always(
        "problems",
        "kind",
        "Problems of that kind at this moment. /healthz has their texts.",
        _problems,
    ),
    _metric(
        "policy_info",
        "key name",
        "1 for the policy that made the plan in effect, by its scenario key.",
        lambda e, now: [(own, 1) for own in chosen_policies(now.situation.scenario).items()],
    ),
    _always(
        "agent_up",
        "router",
        "1 if the router's agent is connected and answering.",
        lambda e: _by_router(e, e.hub.present("router")),
    ),
    _always(
        "agent_rejections_total",
        "",
        "Agents turned away or dropped for an invalid message.",
        lambda e: e.books.own["rejections"],
    ),
    _always(
        "switch_connected",
        "router",
        "1 if the router's switch is connected.",
        lambda e: _by_router(e, e.fabric.connected()),
    ),
    _metric("epochs_total", "", "Hours replayed.", lambda e, now: e.books.ledger.totals.hours),
    _metric(
        "repairs_total",
        "",
        "Rollouts between epochs, after a failure or a recovery.",
        lambda e, now: e.books.own["repairs"],
    ),
    _metric(
        "flow_mods_total",
        "",
        "Flows added or deleted.",
        lambda e, now: e.books.own["flow_mods"],
    ),
    _metric(
        "table_drifts_total",
        "",
        "Times that a switch's flows were found changed by someone else, and restored.",
        lambda e, now: e.books.own["drifts"],
    ),
    _metric(
        "planning_duration_seconds",
        "",
        "Wall-clock time of the last plan.",
        lambda e, now: now.planning_s,
    ),
    _metric(
        "rollout_duration_seconds",
        "",
        "Wall-clock time from the last plan to its last barrier.",
        lambda e, now: now.rollout_s,
    ),
    _metric(
        "replay_position_seconds",
        "",
        "Replay time since the scenario's start.",
        lambda e, now: now.plan.hour * SECONDS_PER_HOUR,
    ),
    _metric(
        "replay_epoch_seconds",
        "",
        "Wall-clock time asked for per replayed hour.",
        lambda e, now: e.controls.clock.epoch_seconds,
    ),
    _metric(
        "replay_paused", "", "1 while the replay is paused.", lambda e, now: e.controls.clock.paused
    ),
    _metric(
        "replay_behind",
        "",
        "1 while the machine cannot keep the pace, and the replay runs slower.",
        lambda e, now: e.controls.clock.behind(time.monotonic()),
    ),
)

GROUPS = {
    "Energy": ENERGY,
    "Network": NETWORK,
    "Content": CONTENT,
    "Serving": SERVING,
    "Controller": CONTROLLER,
}


class EngineCollector(Collector):
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def collect(self) -> Iterator[Metric]:
        for definition in (definition for group in GROUPS.values() for definition in group):
            kind = CounterMetricFamily if definition.kind == "counter" else GaugeMetricFamily
            family = kind(definition.name, definition.help, labels=definition.labels)
            samples = definition.read(self._engine)
            for labels, value in samples if isinstance(samples, Iterable) else [([], samples)]:
                family.add_metric(labels, float(value))
            yield family
