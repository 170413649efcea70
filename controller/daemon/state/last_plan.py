"""Plans as JSON, so that a restarted controller goes on from the last and flaps no router."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from controller.daemon.state.store import Store
from controller.planning.plan import Intact, Placement, Plan, Pools, Routes, Serving
from controller.world.network import Network
from controller.world.paths import Paths
from controller.world.pools import Load


def save_plan(store: Store, network: Network, plan: Plan) -> None:
    store.save(plan=dump_plan(network, plan))


def load_plan(store: Store, network: Network) -> Plan | None:
    return restore_plan(network, store.load("plan"))


def dump_plan(network: Network, plan: Plan) -> dict[str, Any]:
    """Fills and handovers are left out: they were carried out with the plan."""
    routes, placement, pools = plan.routes, plan.placement, plan.pools
    return {
        "network": _outline(network),
        "hour": plan.hour,
        "green_ratio": plan.green_ratio.tolist(),
        "reporting": plan.reporting.tolist(),
        "paths": list(routes.paths),
        "links_on": routes.links_on.tolist(),
        "offered": routes.offered.tolist(),
        "idle": routes.idle,
        "members_on": _listed(routes.members_on),
        "awake": plan.awake.tolist(),
        "switched_at": [at if np.isfinite(at) else None for at in plan.switched_at.tolist()],
        "chunks": placement.chunks.tolist(),
        "serving": placement.serving.tolist(),
        "pinned": placement.pinned,
        "redirect": _listed(placement.redirect),
        "shares": _listed(plan.serving.shares),
        "drawn": plan.serving.drawn,
        "intact": [flags.tolist() for flags in plan.intact],
        "pools": pools and [dump_load(pools.load), pools.machines.tolist()],
    }


def restore_plan(network: Network, saved: dict[str, Any] | None) -> Plan | None:
    """None if there is none, or if the links or hosts have changed since."""
    if saved is None or saved["network"] != _outline(network):
        return None
    pools = saved.get("pools")  # format 1 has none, and no shares
    return Plan(
        hour=saved["hour"],
        green_ratio=np.array(saved["green_ratio"]),
        reporting=np.array(saved["reporting"]),
        routes=Routes(
            Paths.of(saved["paths"]),
            np.array(saved["links_on"]),
            np.array(saved["offered"]),
            tuple(saved["idle"]),
            members_on=_array(saved.get("members_on")),
        ),
        awake=np.array(saved["awake"]),
        switched_at=np.array([-np.inf if at is None else at for at in saved["switched_at"]]),
        placement=Placement(
            np.array(saved["chunks"]),
            np.array(saved["serving"]),
            pinned=saved["pinned"],
            redirect=_array(saved["redirect"]),
        ),
        serving=Serving(_array(saved.get("shares")), saved.get("drawn", False)),
        pools=pools and Pools(restore_load(pools[0]), np.array(pools[1])),
        intact=Intact(*map(np.array, saved.get("intact", ()))),
    )


def dump_load(load: Load) -> list[Any]:
    return [load.requests, load.by_server.tolist(), *filter(None, [load.failed])]


def restore_load(saved: list[Any]) -> Load:
    return Load(saved[0], np.array(saved[1], dtype=np.float64), *saved[2:])


def _listed(values: NDArray[Any] | None) -> list[Any] | None:
    return None if values is None else list(values.tolist())


def _array(values: list[Any] | None) -> NDArray[Any] | None:
    return None if values is None else np.array(values)


def _outline(network: Network) -> list[object]:
    return [network.links.tolist(), network.clients.tolist(), network.servers.tolist()]
