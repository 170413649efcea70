"""Metrics of pools, round trips and the weather-blind plan."""

from controller.daemon.engine import Current, Engine
from controller.daemon.web.metrics.definition import Samples, of_plan, tallied


def _planned_load(engine: Engine, now: Current) -> Samples:
    network, pools = engine.world.network, now.plan.pools
    loads = (
        pools.load.by_server.tolist() if pools and engine.world.scenario.serving.machines else []
    )
    return zip(([name] for name in network.named(network.servers)), loads, strict=False)


SERVING = (
    of_plan(
        "pool_machines",
        "router",
        "Powered machines, as the origin says. Absent without pools, and while it is silent.",
        lambda e, now: tallied(e, "origin", "machines"),
    ),
    of_plan(
        "pool_planned_requests",
        "router",
        "Requests that are expected to reach the pool in this replayed hour.",
        _planned_load,
    ),
    of_plan(
        "mean_round_trip_seconds",
        "",
        "Modelled round trip to the server on the installed paths, over the hour's requests.",
        lambda e, now: now.round_trips_ms[0] / 1000,
    ),
    of_plan(
        "max_round_trip_seconds",
        "",
        "The longest modelled round trip of a path that carries requests.",
        lambda e, now: now.round_trips_ms[1] / 1000,
    ),
)
