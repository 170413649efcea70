"""Metrics of requests and caches."""

from agents.protocol import Counter, Role
from controller.daemon.engine import Engine
from controller.daemon.web.metrics.definition import Samples, always, by_router, of_plan, tallied


def _counted(engine: Engine, role: Role, counter: Counter, *labels: str) -> Samples:
    for name, router in engine.agents.expected[role].items():
        yield [name, *labels], engine.counters.counts(role, router)[counter]


def _at_clients(engine: Engine, counter: Counter, *labels: str) -> Samples:
    for name, router in engine.agents.expected["client"].items():
        yield [name, *labels], engine.counters.counts("router", router)[counter]


_RESULTS: tuple[Counter, ...] = ("hit", "neighbour_hit", "miss")
_REASONS: tuple[Counter, ...] = ("prefetched", "handed_over")
_OUTCOMES: tuple[Counter, ...] = ("ok", "failed")

CONTENT = {
    "requests_total{outcome}": of_plan(
        "Real requests, outside ones too. Where the clients play only a sample, it rises at the "
        "end of each hour.",
        lambda e, now: zip(([name] for name in _OUTCOMES), e.counters.real_requests, strict=True),
    ),
    "client_requests_total{outcome}": of_plan(
        "Requests of the testbed's clients. Wrong bytes fail, and so do all from a dead router.",
        lambda e, now: [([outcome], e.counters.total("client", outcome)) for outcome in _OUTCOMES],
    ),
    "client_request_latency_seconds": always(
        "Measured: how long the clients' good requests took, on the wall clock. It has the links' "
        "delay only if they are shaped.",
        lambda e: e.counters.latencies,
    ),
    "client_cache_hits_total": of_plan(
        "Client requests that a cache answered.",
        lambda e, now: e.counters.total("client", "served_by_cache"),
    ),
    "client_corrupt_responses_total": of_plan(
        "Failed requests whose response had the wrong bytes.",
        lambda e, now: e.counters.total("client", "corrupt"),
    ),
    "cache_lookups_total{router,result}": of_plan(
        "Lookups by result: hit, neighbour_hit or miss.",
        lambda e, now: [
            row for result in _RESULTS for row in _counted(e, "router", result, result)
        ],
    ),
    "cache_false_matches_total{router}": of_plan(
        "Neighbours asked in vain, on a false or stale Bloom filter match.",
        lambda e, now: _counted(e, "router", "false_match"),
    ),
    "cache_transfers_total{reason}": of_plan(
        "Chunks moved into caches by a placement policy: prefetched or handed_over.",
        lambda e, now: [([reason], e.counters.total("router", reason)) for reason in _REASONS],
    ),
    "cache_chunks{router}": of_plan(
        "Chunks held, as the agent says. Absent while it is silent.",
        lambda e, now: tallied(e, "router", "chunks"),
    ),
    "cache_capacity_chunks{router}": of_plan(
        "Powered size of the cache.", lambda e, now: by_router(e, now.plan.placement.chunks)
    ),
    "server_awake{router}": of_plan(
        "1 if the origin server says that it is serving.",
        lambda e, now: tallied(e, "origin", "powered"),
    ),
    "server_number{router}": of_plan(
        "The server's place among the servers, from 0. The dashboards colour it by this.",
        lambda e, now: [([name], place) for place, name in enumerate(e.agents.expected["origin"])],
    ),
    "server_requests_total{router}": of_plan(
        "Requests that the origin server took: for items, and outside ones.",
        lambda e, now: [
            ([name], e.counters.served(router))
            for name, router in e.agents.expected["origin"].items()
        ],
    ),
    "server_outside_requests_total{router}": of_plan(
        "Outside requests that the origin server took.",
        lambda e, now: _counted(e, "origin", "outside_served"),
    ),
    "outside_requests_total{router,outcome}": of_plan(
        "Requests for anything but an item, by the client's router: ok or failed.",
        lambda e, now: [
            *_at_clients(e, "outside_ok", "ok"),
            *_at_clients(e, "outside_failed", "failed"),
        ],
    ),
    "outside_cache_hits_total{router}": of_plan(
        "Good outside requests that no origin saw, by the client's router.",
        lambda e, now: _at_clients(e, "outside_hit"),
    ),
}
