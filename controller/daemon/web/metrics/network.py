"""Metrics of routers, links and paths."""

from common.arrays import Bools
from controller.daemon.engine import Current, Engine
from controller.daemon.web.metrics.definition import Samples, by_router, of_plan


def _by_link(engine: Engine, values: Bools) -> Samples:
    network = engine.world.network
    return zip(map(network.named, network.links.tolist()), values.tolist(), strict=True)


def _link_bytes(engine: Engine, now: Current) -> Samples:
    names = engine.world.network.names
    for ends in engine.fabric.ends:
        for (router, port), (neighbour, _) in (ends, ends[::-1]):
            yield [names[router], names[neighbour]], engine.books.sent_bytes(router, port)


NETWORK = (
    of_plan(
        "router_awake",
        "router",
        "1 if the router is powered.",
        lambda e, now: by_router(e, now.plan.awake),
    ),
    of_plan(
        "router_line_cards",
        "router",
        "Powered line cards.",
        lambda e, now: by_router(e, e.world.network.line_cards(now.plan.links_on)),
    ),
    of_plan(
        "power_transitions_total",
        "",
        "Routers woken or put to sleep from one epoch to the next.",
        lambda e, now: e.books.ledger.totals.transitions,
    ),
    of_plan(
        "link_powered",
        "router neighbour",
        "1 if the link is powered.",
        lambda e, now: _by_link(e, now.plan.links_on),
    ),
    of_plan(
        "link_transmit_bytes_total",
        "router neighbour",
        "Bytes that the router sent to its neighbour, from the switch's port counter.",
        _link_bytes,
    ),
    of_plan(
        "links_failed",
        "",
        "Links that cannot be used.",
        lambda e, now: int((~now.condition.usable).sum()),
    ),
    of_plan(
        "path_stretch_ratio",
        "",
        "Hops of the installed paths over those of the shortest paths.",
        lambda e, now: now.plan.paths.stretch(e.world.network),
    ),
    of_plan(
        "unreachable_pairs",
        "",
        "Client and server pairs without a path. Above 0, the network is partitioned.",
        lambda e, now: int((~now.plan.paths.joined).sum()),
    ),
)
