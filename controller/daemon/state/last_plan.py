"""The plan in effect, kept so that a restarted controller goes on from it and flaps no router."""

import numpy as np

from controller.daemon.state.store import Store
from controller.planning.plan import Placement, Plan, Routes
from controller.world.network import Network
from controller.world.paths import Paths


def save_plan(store: Store, network: Network, plan: Plan) -> None:
    """Fills and handovers are left out: they were carried out with the plan."""
    routes, placement = plan.routes, plan.placement
    store.save(
        plan={
            "network": _outline(network),
            "hour": plan.hour,
            "green_ratio": plan.green_ratio.tolist(),
            "reporting": plan.reporting.tolist(),
            "paths": list(routes.paths),
            "links_on": routes.links_on.tolist(),
            "offered": routes.offered.tolist(),
            "idle": routes.idle,
            "awake": plan.awake.tolist(),
            "switched_at": [at if np.isfinite(at) else None for at in plan.switched_at.tolist()],
            "chunks": placement.chunks.tolist(),
            "serving": placement.serving.tolist(),
            "pinned": placement.pinned,
            "redirect": None if placement.redirect is None else placement.redirect.tolist(),
        }
    )


def load_plan(store: Store, network: Network) -> Plan | None:
    """None if there is none, or if the links or hosts have changed since."""
    saved = store.load("plan")
    if saved is None or saved["network"] != _outline(network):
        return None
    return Plan(
        hour=saved["hour"],
        green_ratio=np.array(saved["green_ratio"]),
        reporting=np.array(saved["reporting"]),
        routes=Routes(
            Paths.of(saved["paths"]),
            np.array(saved["links_on"]),
            np.array(saved["offered"]),
            tuple(saved["idle"]),
        ),
        awake=np.array(saved["awake"]),
        switched_at=np.array([-np.inf if at is None else at for at in saved["switched_at"]]),
        placement=Placement(
            np.array(saved["chunks"]),
            np.array(saved["serving"]),
            pinned=saved["pinned"],
            redirect=None if saved["redirect"] is None else np.array(saved["redirect"]),
        ),
    )


def _outline(network: Network) -> list[object]:
    return [network.links.tolist(), network.clients.tolist(), network.servers.tolist()]
