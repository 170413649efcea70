"""Metrics of requests and caches."""

import numpy as np

from agents.protocol import Counter, Role
from common.arrays import Ints
from controller.daemon.snapshot import ActivePlan, Snapshot
from controller.daemon.web.metrics.definition import (
    Samples,
    always,
    by_router,
    has_switches,
    of_plan,
    only_if,
    tallied,
)


def _counted(
    snapshot: Snapshot, role: Role, routers: Ints, counter: Counter, *labels: str
) -> Samples:
    """One counter of the agents in that role at those routers, labelled by the router first."""
    for router in routers.tolist():
        name = snapshot.world.network.names[router]
        yield [name, *labels], snapshot.status.counts.of(role, router, counter)


def _at_caches(snapshot: Snapshot, counter: Counter, *labels: str) -> Samples:
    return _counted(snapshot, "router", np.arange(snapshot.world.network.size), counter, *labels)


def _at_clients(snapshot: Snapshot, counter: Counter, *labels: str) -> Samples:
    return _counted(snapshot, "router", snapshot.world.network.clients, counter, *labels)


def _real_requests(snapshot: Snapshot, current: ActivePlan) -> Samples:
    failed = snapshot.figures.failed_requests
    yield ["ok"], snapshot.figures.requests - failed
    if has_switches(snapshot):
        yield ["failed"], failed


def _server_numbers(snapshot: Snapshot, current: ActivePlan) -> Samples:
    network = snapshot.world.network
    return [([name], place) for place, name in enumerate(network.named(network.servers))]


def _server_requests(snapshot: Snapshot, current: ActivePlan) -> Samples:
    network = snapshot.world.network
    for router in network.servers.tolist():
        yield [network.names[router]], snapshot.status.counts.served_by(router)


_RESULTS: tuple[Counter, ...] = ("hit", "neighbour_hit", "miss")
_REASONS: tuple[Counter, ...] = ("prefetched", "handed_over")
_OUTCOMES: tuple[Counter, ...] = ("ok", "failed")

_OF_AGENTS = {
    "client_requests_total{outcome}": of_plan(
        "Requests of the testbed's clients. Wrong bytes fail, and so do all from a dead router.",
        lambda snapshot, current: [
            ([outcome], snapshot.status.counts.total("client", outcome)) for outcome in _OUTCOMES
        ],
    ),
    "client_request_latency_seconds": always(
        "Measured: how long the clients' good requests took, on the wall clock. It has the links' "
        "delay only if they are shaped.",
        lambda snapshot: snapshot.status.counts.latencies(),
    ),
    "client_cache_hits_total": of_plan(
        "Client requests that a cache answered.",
        lambda snapshot, current: snapshot.status.counts.total("client", "served_by_cache"),
    ),
    "client_corrupt_responses_total": of_plan(
        "Failed requests whose response had the wrong bytes.",
        lambda snapshot, current: snapshot.status.counts.total("client", "corrupt"),
    ),
    "cache_lookups_total{router,result}": of_plan(
        "Lookups by result: hit, neighbour_hit or miss.",
        lambda snapshot, current: [
            row for result in _RESULTS for row in _at_caches(snapshot, result, result)
        ],
    ),
    "cache_false_matches_total{router}": of_plan(
        "Neighbours asked in vain, on a false or stale Bloom filter match.",
        lambda snapshot, current: _at_caches(snapshot, "false_match"),
    ),
    "cache_transfers_total{reason}": of_plan(
        "Chunks moved into caches by a placement policy: prefetched or handed_over.",
        lambda snapshot, current: [
            ([reason], snapshot.status.counts.total("router", reason)) for reason in _REASONS
        ],
    ),
    "cache_chunks{router}": of_plan(
        "Chunks held, as the agent says. Absent while it is silent.",
        lambda snapshot, current: tallied(snapshot, "router", "chunks"),
    ),
    "cache_capacity_chunks{router}": of_plan(
        "Powered size of the cache.",
        lambda snapshot, current: by_router(snapshot, current.plan.placement.chunks),
    ),
    "server_awake{router}": of_plan(
        "1 if the origin server says that it is serving.",
        lambda snapshot, current: tallied(snapshot, "origin", "powered"),
    ),
    "server_requests_total{router}": of_plan(
        "Requests that the origin server took: for items, and outside ones.",
        _server_requests,
    ),
    "server_outside_requests_total{router}": of_plan(
        "Outside requests that the origin server took.",
        lambda snapshot, current: _counted(
            snapshot, "origin", snapshot.world.network.servers, "outside_served"
        ),
    ),
    "outside_requests_total{router,outcome}": of_plan(
        "Requests for anything but an item, by the client's router: ok or failed.",
        lambda snapshot, current: [
            *_at_clients(snapshot, "outside_ok", "ok"),
            *_at_clients(snapshot, "outside_failed", "failed"),
        ],
    ),
    "outside_cache_hits_total{router}": of_plan(
        "Good outside requests that no origin saw, by the client's router.",
        lambda snapshot, current: _at_clients(snapshot, "outside_hit"),
    ),
}
CONTENT = {
    "requests_total{outcome}": of_plan(
        "Real requests, outside ones too. Where the clients play only a sample, it rises at the "
        "end of each epoch. A steered run sees no failures, and has all metered requests as ok.",
        _real_requests,
    ),
    "server_number{router}": of_plan(
        "The server's place among the servers, from 0. The dashboards colour it by this.",
        _server_numbers,
    ),
    **only_if(has_switches, _OF_AGENTS),
}
