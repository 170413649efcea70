"""Metrics of pools and round trips."""

from common.units import SECONDS_PER_HOUR
from controller.daemon.snapshot import ActivePlan, Snapshot
from controller.daemon.web.metrics.definition import Samples, by_pool, of_plan, tallied


def _planned_load(snapshot: Snapshot, current: ActivePlan) -> Samples:
    network, pools = snapshot.world.network, current.plan.pools
    if pools and snapshot.world.machines.exist:
        names, loads = network.named(network.servers), pools.load.by_server.tolist()
        yield from zip(([name] for name in names), loads, strict=False)


def _machines(snapshot: Snapshot, current: ActivePlan) -> Samples:
    if steering := snapshot.status.steering:
        return by_pool(snapshot, steering.machines if steering.ready is None else steering.ready)
    return tallied(snapshot, "origin", "machines")


def _sizes(snapshot: Snapshot, current: ActivePlan) -> Samples:
    network, sizes = snapshot.world.network, snapshot.world.machines.size.tolist()
    pools = zip(network.named(network.servers), sizes, strict=True)
    return [([name], size) for name, size in pools if size]


SERVING = {
    "pool_machines{router}": of_plan(
        "Powered machines, as the origin says. Absent without pools, and while it is silent. A "
        "steered run has the ready ones if it reads them, or else those that it wants on.",
        _machines,
    ),
    "pool_size_machines{router}": of_plan("The machines that the pool has, on or off.", _sizes),
    "machine_starts_total": of_plan(
        "Machines that were started, in all pools, in the epochs that are booked.",
        lambda snapshot, current: snapshot.books.energy.starts,
    ),
    "pool_planned_requests{router}": of_plan(
        "Requests a replayed hour that are now expected to reach the pool.", _planned_load
    ),
    "pool_over_capacity_requests_total": of_plan(
        "Requests that were too much even for all of a pool's machines.",
        lambda snapshot, current: snapshot.books.energy.over_capacity,
    ),
    "pool_overloaded_seconds_total": of_plan(
        "Replay time in which some pool was past serving.max_utilisation.",
        lambda snapshot, current: round(snapshot.books.energy.overloaded_hours * SECONDS_PER_HOUR),
    ),
    "pool_headroom_ratio": of_plan(
        "The share by which a pool's load may pass its forecast and keep the limit. It is 0 "
        "without serving.overload_risk.",
        lambda snapshot, current: current.situation.headroom,
    ),
    "mean_round_trip_seconds": of_plan(
        "Modelled, not measured: the map's propagation delay to the server and back on the "
        "installed paths, over the epoch's requests.",
        lambda snapshot, current: current.round_trips_ms[0] / 1000,
    ),
    "max_round_trip_seconds": of_plan(
        "The longest modelled round trip of a path that carries requests.",
        lambda snapshot, current: current.round_trips_ms[1] / 1000,
    ),
}
