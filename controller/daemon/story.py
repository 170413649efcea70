"""What a new plan changed, and why, in words."""

from collections.abc import Iterator

import numpy as np

from common.arrays import Bools
from common.errors import count, some
from controller.planning.plan import Plan, Situation
from controller.planning.policies import chosen_policies

_MOST_POOLS = 4
# A site's supply or charge counts as a cause once it has moved by this much.
_NOTABLE_W, _NOTABLE_CHARGE = 300, 0.05


def changes(then: Situation, before: Plan, now: Situation, after: Plan) -> list[str]:
    return [
        *_causes(then, now),
        *_pools(then, before, now, after),
        *_routers(then, before, now, after),
    ]


def _causes(then: Situation, now: Situation) -> Iterator[str]:
    old = chosen_policies(then.scenario)
    for key, name in chosen_policies(now.scenario).items():
        if name != old[key]:
            yield f"{key} is now {name}."
    if lost := _named(now, then.alive & ~now.alive):
        yield f"Lost {lost}."
    if cut := int((then.usable & ~now.usable).sum()):
        yield f"Rerouted around {count(cut, 'link')} that can no longer be used."
    if mended := int((now.usable & ~then.usable).sum()):
        yield f"{count(mended, 'link')} can be used again."


def _pools(then: Situation, before: Plan, now: Situation, after: Plan) -> Iterator[str]:
    if not (before.pools and after.pools):
        return
    more = after.pools.machines - before.pools.machines
    for server in np.argsort(-np.abs(more), kind="stable")[:_MOST_POOLS].tolist():
        if more[server]:
            router, gained = int(now.network.servers[server]), bool(more[server] > 0)
            machines = f"{before.pools.machines[server]} to {after.pools.machines[server]} machines"
            why = _own_reason(then, now, router, gained) or _other_reason(before, after, gained)
            yield f"{now.network.names[router]} went from {machines}: {why}."


def _own_reason(then: Situation, now: Situation, router: int, gained: bool) -> str | None:
    """What changed at that site in the same direction, if the policy looks at it."""
    if then.alive[router] != now.alive[router]:
        return "its router is back" if gained else "its router is down"
    if now.scenario.serving.policy != "follow" or now.scenario.planning.objective == "energy":
        return None
    sign, size_j = 1 if gained else -1, now.outlook.battery_j[router]
    old_w, new_w = then.supply_w[router], now.supply_w[router]
    if sign * (new_w - old_w) > _NOTABLE_W:
        verb = "rose" if gained else "fell"
        return f"its supply {verb} from {old_w / 1e3:.1f} to {new_w / 1e3:.1f} kW"
    old_j, new_j = then.outlook.stored_j[router], now.outlook.stored_j[router]
    if sign * (new_j - old_j) > _NOTABLE_CHARGE * size_j > 0:
        return f"its battery is {'up' if gained else 'down'} to {new_j / size_j:.0%}"
    return None


def _other_reason(before: Plan, after: Plan, gained: bool) -> str:
    assert before.pools
    assert after.pools
    old, new = (plan.by_server.sum() for plan in (before.pools.load, after.pools.load))
    if old and (new / old - 1) * (1 if gained else -1) > 0.1:
        return f"the load on all pools {'rose' if gained else 'fell'} by {abs(new / old - 1):.0%}"
    return "it takes load from other pools" if gained else "other pools take its load"


def _routers(then: Situation, before: Plan, now: Situation, after: Plan) -> Iterator[str]:
    for verb, flags, paths in (
        ("Woke", after.awake & ~before.awake, "now pass there"),
        ("Put to sleep", before.awake & ~after.awake & now.alive, "no longer pass there"),
    ):
        if flags.any():
            old, new = (float(own.green_ratio[flags].mean()) for own in (then, now))
            yield f"{verb} {_named(now, flags)} ({old:.0%} green, now {new:.0%}): paths {paths}."
    on, off = (
        int(own.sum())
        for own in (after.links_on & ~before.links_on, before.links_on & ~after.links_on)
    )
    if on or off:
        yield f"Powered {count(on, 'link')} on and {off} off."


def _named(now: Situation, flags: Bools) -> str:
    return some(now.network.named(np.flatnonzero(flags)), most=3)
