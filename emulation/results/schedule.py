"""A run's plan as rows: one for each epoch and link."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from controller.planning.loads.link_loads import LinkLoads
from controller.planning.plan import Plan
from controller.world.network import Network


def schedule_rows(
    network: Network, plan: Plan, time: str, link_loads: LinkLoads | None
) -> Iterator[dict[str, Any]]:
    """Yield a row for each link in one epoch's plan, and for each member of a bundle.

    A bundle's members are numbered from the largest down, and share its utilisation.
    """
    members_on = plan.routes.members(network).tolist()
    failed = np.broadcast_to(~plan.intact.links, len(members_on)).tolist()
    utilisation = link_loads.utilisation.tolist() if link_loads and network.bundles else None
    for link, (a, b) in enumerate(network.links.tolist()):
        for member in range(network.members[link]):
            powered = int(member < members_on[link])
            yield {
                "hour": plan.hour,
                "source": network.names[a],
                "target": network.names[b],
                "powered": powered,
                "utilisation": utilisation and round(utilisation[link] * powered, 9),
                "member": member + 1,
                "time": time,
                "failed": int(failed[link]),
                "minute": plan.span.start,
            }
