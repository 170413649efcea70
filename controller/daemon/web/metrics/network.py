"""Metrics of routers, links and paths."""

import numpy as np

from common.arrays import Bools, Floats, Ints
from controller.daemon.engine import ActivePlan, Engine
from controller.daemon.web.metrics.definition import Samples, by_router, of_plan


def _by_link(engine: Engine, values: Bools | Ints) -> Samples:
    network = engine.world.network
    return zip(map(network.named, network.links.tolist()), values.tolist(), strict=True)


def _by_arc(engine: Engine, values: Floats | None) -> Samples:
    network = engine.world.network
    arcs = (network.named(ends) for link in network.links.tolist() for ends in (link, link[::-1]))
    return () if values is None else zip(arcs, values.tolist(), strict=True)


def _capacities(engine: Engine, now: ActivePlan) -> Samples:
    bundles = engine.world.network.bundles
    return _by_arc(engine, bundles.capacity_mbit_s(now.members_on) * 1e6 / 8 if bundles else None)


def _link_bytes(engine: Engine, now: ActivePlan) -> Samples:
    names = engine.world.network.names
    for ends in engine.fabric.ends:
        for (router, port), (neighbour, _) in (ends, ends[::-1]):
            yield [names[router], names[neighbour]], engine.counters.sent_bytes(router, port)


NETWORK = {
    "router_awake{router}": of_plan(
        "1 if the router is powered.", lambda e, now: by_router(e, now.plan.awake)
    ),
    "router_line_cards{router}": of_plan(
        "Powered line cards.",
        lambda e, now: by_router(e, e.world.network.line_cards(now.members_on)),
    ),
    "power_transitions_total": of_plan(
        "Routers woken or put to sleep from one epoch to the next.",
        lambda e, now: e.counters.ledger.totals.transitions,
    ),
    "link_powered{router,neighbour}": of_plan(
        "1 if the link is powered.", lambda e, now: _by_link(e, now.plan.links_on)
    ),
    "link_transmit_bytes_total{router,neighbour}": of_plan(
        "Bytes that the router sent to its neighbour, from the switch's port counter.", _link_bytes
    ),
    "link_members_powered{router,neighbour}": of_plan(
        "How many of a bundle's parallel links are powered.",
        lambda e, now: _by_link(e, now.members_on),
    ),
    "link_capacity_bytes_per_second{router,neighbour}": of_plan(
        "What the router can send to its neighbour over the powered members, or else over one.",
        _capacities,
    ),
    "link_utilisation_ratio{router,neighbour}": of_plan(
        "The share of that capacity in use: the port counter's rate plus a matrix's modelled load.",
        lambda e, now: _by_arc(e, e.link_monitor.utilisation),
    ),
    "link_utilisation_limit_ratio": of_plan(
        "Above this, a link counts as overloaded.", lambda e, now: e.link_monitor.limit
    ),
    "link_overloaded{router,neighbour}": of_plan(
        "1 from when the link goes over its limit until its traffic has calmed.",
        lambda e, now: _by_arc(
            e, np.sign(e.link_monitor.overloaded) if e.world.network.bundles else None
        ),
    ),
    "link_peak_utilisation_ratio": of_plan(
        "The highest utilisation of any link since the start. Absent without capacities.",
        lambda e, now: e.counters.peak_utilisation if e.world.network.bundles else (),
    ),
    "unrouted_traffic_ratio": of_plan(
        "Share of the matrices' modelled traffic that had no path, since the start.",
        lambda e, now: e.counters.ledger.totals.unrouted_share,
    ),
    "routers_failed": of_plan(
        "Routers that are down. They save nothing.",
        lambda e, now: int((~now.plan.intact.routers).sum()),
    ),
    "links_failed": of_plan(
        "Links that cannot be used.", lambda e, now: int((~now.health.usable).sum())
    ),
    "path_stretch_ratio": of_plan(
        "Hops of the installed paths over those of the shortest paths.",
        lambda e, now: now.plan.routes.stretch(e.world.network),
    ),
    "unreachable_pairs": of_plan(
        "Client and server pairs without a path. Above 0, the network is partitioned.",
        lambda e, now: int((~now.plan.paths.joined).sum()),
    ),
}
