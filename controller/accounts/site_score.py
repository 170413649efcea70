"""What each site made, drew and served over a run."""

from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import BaseModel, PlainSerializer, PlainValidator

from common.arrays import Floats, Ints
from common.units import JOULES_PER_KWH
from controller.accounts.figures import SiteFigures
from controller.accounts.ledger import Entry
from controller.world.world import World

_ENERGIES = ("supply_kwh", "green_kwh", "brown_kwh", "spilled_kwh", "stored_kwh")
_Array = Annotated[Floats, PlainValidator(np.array), PlainSerializer(np.ndarray.tolist)]


class SiteScore(BaseModel):
    """`sums` has each of the energies in watt-hours by router, and `pools` the requests and the
    machines by server. The most machines are by site.
    """

    sums: _Array = np.zeros(())
    pools: _Array = np.zeros(())
    most_machines: _Array = np.zeros(())
    stored_j: _Array = np.zeros(())

    def add(self, world: World, entry: Entry) -> None:
        balance, machines = entry.balance, entry.machines
        unused = balance.curtailed_w, balance.charge_w
        watts = entry.supply_w, entry.green_w.sum(axis=0), balance.brown_w, *unused
        self.sums = np.add(self.sums, watts)
        self.pools = np.add(self.pools, (entry.load.by_server, machines))
        self.most_machines = np.maximum(self.most_machines, _by_site(world, machines, True))
        self.stored_j = balance.stored_j

    def figures(self, world: World, hours: int) -> dict[str, SiteFigures]:
        if not self.sums.ndim:
            return {}
        rows = [_by_site(world, row) / 1000 for row in self.sums]
        columns = np.transpose(rows + [_by_site(world, row, True) for row in self.pools]).tolist()
        sizes = _by_site(world, world.machines.size, True)
        charge_kwh = _by_site(world, self.stored_j) / JOULES_PER_KWH
        listed = [any(site.equipped for site in rows) for rows in world.sites.rows]
        equipped = _by_site(world, np.array(listed, dtype=np.int64)) > 0
        return {
            name: SiteFigures(
                **dict(zip(_ENERGIES, energies, strict=True)),
                charge_kwh=charge_kwh[site],
                requests=round(requests),
                machines=sizes[site],
                mean_machines=machines / hours,
                most_machines=self.most_machines[site],
                equipped=equipped[site],
            )
            for site, (name, (*energies, requests, machines)) in enumerate(
                zip(_sites(world)[0], columns, strict=True)
            )
        }


def _by_site(world: World, values: Floats | Ints, of_servers: bool = False) -> Floats:
    names, site_of = _sites(world)
    sites = site_of[world.network.servers] if of_servers else site_of
    return np.bincount(sites, values, len(names)).astype(np.float64)


@lru_cache(maxsize=2)
def _sites(world: World) -> tuple[list[str], Ints]:
    """Their names, and each router's site."""
    names, site_of = np.unique(world.sites.names, return_inverse=True)
    return names.tolist(), site_of
