"""What each site made, drew and served over a run."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from common.arrays import Floats, Ints
from common.units import JOULES_PER_KWH
from controller.accounts.figures import SiteFigures
from controller.accounts.ledger import Entry
from controller.world.world import World

_ENERGIES = ("supply_kwh", "green_kwh", "brown_kwh", "spilled_kwh", "stored_kwh")


def _nothing_yet() -> Floats:
    return np.zeros(())


@dataclass
class SiteScore:
    """The sites' energy and load over a run.

    `sums` has a row of watt-hours by router for each of the energies. `pools` has a row of
    requests and one of machine-hours, by server. `most_machines` is by site, and `cost` by router.
    """

    sums: Floats = field(default_factory=_nothing_yet)
    pools: Floats = field(default_factory=_nothing_yet)
    most_machines: Floats = field(default_factory=_nothing_yet)
    stored_j: Floats = field(default_factory=_nothing_yet)
    cost: Floats = field(default_factory=_nothing_yet)

    def add(self, world: World, entry: Entry) -> None:
        steps = entry.steps
        balance, step_hours = steps.balance, entry.totals.hours / len(steps.supply_w)
        watts = steps.supply_w, balance.brown_w, balance.curtailed_w, balance.charge_w
        supply, brown, spilled, stored = np.add.reduce(watts, axis=1) * step_hours
        green = entry.green_w.sum(axis=0) * entry.totals.hours
        self.sums = np.add(self.sums, (supply, green, brown, spilled, stored))
        pools = steps.pools.load, steps.pools.powered
        self.pools = self.pools + np.add.reduce(pools, axis=1) * step_hours
        self.most_machines = np.maximum(
            self.most_machines, _by_site(world, entry.machines, of_servers=True)
        )
        self.stored_j = entry.end.stored_j
        self.cost = np.add(self.cost, entry.totals.cost)

    def fits(self, world: World) -> bool:
        """Whether the hours so far were scored for as many sites as this world has."""
        return self.most_machines.shape in ((), (len(_sites(world)[0]),))

    def requests(self, world: World) -> dict[str, int]:
        """The requests that have reached each site's pool."""
        by_site = _by_site(world, self.pools[0], of_servers=True).tolist()
        return dict(zip(_sites(world)[0], map(round, by_site), strict=True))

    def figures(self, world: World, hours: float) -> dict[str, SiteFigures]:
        if not self.sums.ndim:
            return {}
        rows = [_by_site(world, row) / 1000 for row in self.sums]
        columns = np.transpose([*rows, _by_site(world, self.pools[1], of_servers=True)]).tolist()
        requests = self.requests(world)
        sizes = _by_site(world, world.machines.size, of_servers=True)
        charge_kwh = _by_site(world, self.stored_j) / JOULES_PER_KWH
        cost = _by_site(world, np.broadcast_to(self.cost, world.network.size))
        listed = [any(site.equipped for site in rows) for rows in world.sites.rows]
        equipped = _by_site(world, np.array(listed, dtype=np.int64)) > 0
        return {
            name: SiteFigures(
                **dict(zip(_ENERGIES, energies, strict=True)),
                charge_kwh=charge_kwh[site],
                requests=requests[name],
                machines=sizes[site],
                mean_machines=machines / hours,
                most_machines=self.most_machines[site],
                equipped=equipped[site],
                cost=cost[site],
            )
            for site, (name, (*energies, machines)) in enumerate(
                zip(_sites(world)[0], columns, strict=True)
            )
        }


def _by_site(world: World, values: Floats | Ints, of_servers: bool = False) -> Floats:
    names, site_of = _sites(world)
    sites = site_of[world.network.servers] if of_servers else site_of
    return np.bincount(sites, values, len(names)).astype(np.float64)


@lru_cache(maxsize=2)
def _sites(world: World) -> tuple[list[str], Ints]:
    """The names of the sites, and the number of each router's site."""
    names, site_of = np.unique(world.sites.names, return_inverse=True)
    return names.tolist(), site_of
