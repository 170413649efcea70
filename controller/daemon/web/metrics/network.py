"""Metrics of routers, links and paths."""

import numpy as np

from common.arrays import Bools, Floats, Ints
from controller.daemon.problems import unreachable_pairs
from controller.daemon.snapshot import ActivePlan, Snapshot
from controller.daemon.web.metrics.definition import (
    Samples,
    by_router,
    has_map,
    has_switches,
    of_plan,
    only_if,
)


def _by_link(snapshot: Snapshot, values: Bools | Ints) -> Samples:
    network = snapshot.world.network
    return zip(map(network.named, network.links.tolist()), values.tolist(), strict=True)


def _by_arc(snapshot: Snapshot, values: Floats | Ints | None) -> Samples:
    network = snapshot.world.network
    arcs = (network.named(ends) for link in network.links.tolist() for ends in (link, link[::-1]))
    return () if values is None else zip(arcs, values.tolist(), strict=True)


def _capacities(snapshot: Snapshot, current: ActivePlan) -> Samples:
    bundles = snapshot.world.network.bundles
    return _by_arc(
        snapshot, bundles.capacity_mbit_s(current.members_on) * 1e6 / 8 if bundles else None
    )


def _overloaded(snapshot: Snapshot, current: ActivePlan) -> Samples:
    if not snapshot.world.network.bundles:
        return ()
    return _by_arc(snapshot, np.sign(snapshot.status.links.overloaded))


_OF_A_MAP = {
    "router_awake{router}": of_plan(
        "1 if the router is powered.",
        lambda snapshot, current: by_router(snapshot, current.plan.awake),
    ),
    "router_line_cards{router}": of_plan(
        "Powered line cards.",
        lambda snapshot, current: by_router(
            snapshot, snapshot.world.network.line_cards(current.members_on)
        ),
    ),
    "power_transitions_total": of_plan(
        "Routers woken or put to sleep from one epoch to the next.",
        lambda snapshot, current: snapshot.books.energy.transitions,
    ),
    "link_powered{router,neighbour}": of_plan(
        "1 if the link is powered.",
        lambda snapshot, current: _by_link(snapshot, current.plan.links_on),
    ),
    "link_members_powered{router,neighbour}": of_plan(
        "How many of a bundle's parallel links are powered.",
        lambda snapshot, current: _by_link(snapshot, current.members_on),
    ),
    "link_capacity_bytes_per_second{router,neighbour}": of_plan(
        "What the router can send to its neighbour over the powered members, or else over one.",
        _capacities,
    ),
    "path_stretch_ratio": of_plan(
        "Hops of the installed paths over those of the shortest paths.",
        lambda snapshot, current: current.plan.routes.stretch(snapshot.world.network),
    ),
}
_OF_SWITCHES = {
    "link_transmit_bytes_total{router,neighbour}": of_plan(
        "Bytes that the router sent to its neighbour, from the switch's port counter.",
        lambda snapshot, current: _by_arc(snapshot, snapshot.status.links.sent_bytes),
    ),
    "link_utilisation_ratio{router,neighbour}": of_plan(
        "The share of that capacity in use: the port counter's rate plus a matrix's modelled load.",
        lambda snapshot, current: _by_arc(snapshot, snapshot.status.links.utilisation),
    ),
    "link_utilisation_limit_ratio": of_plan(
        "Above this, a link counts as overloaded.",
        lambda snapshot, current: snapshot.status.links.limit,
    ),
    "link_overloaded{router,neighbour}": of_plan(
        "1 from when the link goes over its limit until its traffic has calmed.",
        _overloaded,
    ),
    "link_peak_utilisation_ratio": of_plan(
        "The highest utilisation of any link since the start. Absent without capacities.",
        lambda snapshot, current: (
            snapshot.status.links.peak if snapshot.world.network.bundles else ()
        ),
    ),
    "unrouted_traffic_ratio": of_plan(
        "Share of the matrices' modelled traffic that had no path, since the start.",
        lambda snapshot, current: snapshot.figures.unrouted_traffic_share or 0,
    ),
    "routers_failed": of_plan(
        "Routers that are down. They save nothing.",
        lambda snapshot, current: int((~current.plan.intact.routers).sum()),
    ),
    "links_failed": of_plan(
        "Links that cannot be used.",
        lambda snapshot, current: int((~current.health.working.usable).sum()),
    ),
}
NETWORK = {
    "unreachable_pairs": of_plan(
        "Client and server pairs without a path. Above 0, the network is partitioned. With no "
        "map, only those of a client that can reach no pool.",
        lambda snapshot, current: unreachable_pairs(current),
    ),
    **only_if(has_map, _OF_A_MAP),
    **only_if(has_switches, _OF_SWITCHES),
}
