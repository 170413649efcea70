"""What a new plan changed, and why, in words."""

from collections.abc import Iterator

import numpy as np

from common.arrays import Bools
from common.errors import count, some
from controller.planning.plan import Plan, Pools
from controller.planning.policies import chosen_policies, traits
from controller.planning.situation import Situation

_MOST_POOLS = 4
# A site's supply or charge counts as a cause once it has moved by this much.
_NOTABLE_W, _NOTABLE_CHARGE = 300, 0.05
_NOTABLE_LOAD = 0.1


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
    was_over, is_over = (
        bool(situation.metered and situation.metered.kept is not None) for situation in (then, now)
    )
    if is_over and not was_over:
        yield "Measured traffic took a link over its limit. No link sleeps until it stays low."
    elif was_over and not is_over:
        yield "Measured traffic has stayed low, so links may sleep again."


def _pools(then: Situation, before: Plan, now: Situation, after: Plan) -> Iterator[str]:
    if not (before.pools and after.pools):
        return
    more = after.pools.machines - before.pools.machines
    for server in np.argsort(-np.abs(more), kind="stable")[:_MOST_POOLS].tolist():
        if more[server]:
            router = int(now.network.servers[server])
            gained = bool(more[server] > 0)
            on = count(after.pools.machines[server], "machine")
            machines = f"{before.pools.machines[server]} to {on}"
            more_load = after.pools.load.by_server[server] - before.pools.load.by_server[server]
            why = _outage(then, now, server) or _application_traffic(then, now, more_load)
            why = why or _own_reason(then, now, router, gained)
            why = why or _demand(before.pools, after.pools, gained)
            why = why or _standing_reason(now, router, gained)
            yield f"{now.network.names[router]} went from {machines}: {why}."


def _outage(then: Situation, now: Situation, server: int) -> str | None:
    was_out, is_out = (
        situation.silent_servers is not None and bool(situation.silent_servers[server])
        for situation in (then, now)
    )
    if was_out == is_out:
        return None
    return "its pool is out" if is_out else "its pool is back"


def _application_traffic(then: Situation, now: Situation, more_load: float) -> str | None:
    """Give application traffic as the reason, if it accounts for most of the change in load."""
    old, new = (
        outside.missed.sum() if (outside := situation.outlook.outside) else 0
        for situation in (then, now)
    )
    if more_load and (new - old) / more_load > 0.5:
        return f"{new:,.0f} outside requests are expected at all pools, after {old:,.0f}"
    return None


def _own_reason(then: Situation, now: Situation, router: int, gained: bool) -> str | None:
    """Name what changed at that site in the same direction, if the policy looks at it."""
    if then.alive[router] != now.alive[router]:
        return "its router is back" if gained else "its router is down"
    if not _follows(now):
        return None
    sign = 1 if gained else -1
    size_j = now.outlook.battery_j[router]
    old_w, new_w = then.supply_w[router], now.supply_w[router]
    if sign * (new_w - old_w) > _NOTABLE_W:
        verb = "rose" if gained else "fell"
        return f"its {_supply_noun(now)} {verb} from {old_w / 1e3:.1f} to {new_w / 1e3:.1f} kW"
    old_j, new_j = then.outlook.stored_j[router], now.outlook.stored_j[router]
    if sign * (new_j - old_j) > _NOTABLE_CHARGE * size_j > 0:
        return f"its battery is {'up' if gained else 'down'} to {new_j / size_j:.0%}"
    return None


def _demand(before: Pools, after: Pools, gained: bool) -> str | None:
    old, new = before.load.by_server.sum(), after.load.by_server.sum()
    if old and (new / old - 1) * (1 if gained else -1) > _NOTABLE_LOAD:
        return f"the load on all pools {'rose' if gained else 'fell'} by {abs(new / old - 1):.0%}"
    return None


def _standing_reason(now: Situation, router: int, gained: bool) -> str:
    """The reason to give when nothing changed much at that site, so the cause is elsewhere."""
    if not _follows(now):
        return "its clients' requests changed"
    stored_j, size_j = now.outlook.stored_j[router], now.outlook.battery_j[router]
    battery = f" and its battery at {stored_j / size_j:.0%}" if size_j else ""
    moved = "it relieves other pools" if gained else "other pools relieve it"
    return f"{moved}, with {now.supply_w[router] / 1e3:.1f} kW of {_supply_noun(now)}{battery}"


def _supply_noun(now: Situation) -> str:
    return "expected supply" if now.scenario.planning.nowcasts else "supply"


def _follows(now: Situation) -> bool:
    follows = traits(now.scenario, "serving.policy").follows_objective
    return follows and now.scenario.planning.objective != "energy"


def _routers(then: Situation, before: Plan, now: Situation, after: Plan) -> Iterator[str]:
    for verb, flags, paths in (
        ("Woke", after.awake & ~before.awake, "now pass there"),
        ("Put to sleep", before.awake & ~after.awake & now.alive, "no longer pass there"),
    ):
        if flags.any():
            old, new = (float(situation.green_ratio[flags].mean()) for situation in (then, now))
            yield f"{verb} {_named(now, flags)} ({old:.0%} green, now {new:.0%}): paths {paths}."
    more = after.routes.members(now.network) - before.routes.members(now.network)
    on, off = int(more.clip(min=0).sum()), int(-more.clip(max=0).sum())
    if on or off:
        yield f"Powered {count(on, 'link')} on and {off} off."


def _named(now: Situation, flags: Bools) -> str:
    return some(now.network.named(np.flatnonzero(flags)), most=3)
