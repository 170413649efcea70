"""What an hour costs under one strategy."""

from collections.abc import Sequence

import numpy as np
from pydantic import BaseModel, computed_field

from common.arrays import Bools, Floats
from common.units import SECONDS_PER_HOUR
from controller.design.metro.case import ORIGIN, Case


class Outcome(BaseModel):
    """An hour's energy and traffic under one strategy.

    `served` has the shares of the traffic that come from access, metro, core and the origin. `gap`
    is the solver's optimality gap.
    """

    caching_mj: float
    switching_mj: float
    interface_mj: float
    caches_on: int
    mean_hops: float
    served: list[float]
    blocked_share: float = 0
    gap: float | None = None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def energy_mj(self) -> float:
        return self.caching_mj + self.switching_mj + self.interface_mj


def caching_mj(case: Case, on: Bools, held_gb: Floats) -> float:
    powered = held_gb[on & (case.segments != ORIGIN)]
    return sum(case.cache.energy_j(SECONDS_PER_HOUR, held) for held in powered) / 1e6


def combined(parts: Sequence[Outcome], weights: Sequence[float]) -> Outcome:
    """The sum of separate networks that carry traffic in these proportions."""
    energies = [part.energy_mj for part in parts]
    gaps = [part.gap for part in parts if part.gap is not None]
    return Outcome(
        caching_mj=sum(part.caching_mj for part in parts),
        switching_mj=sum(part.switching_mj for part in parts),
        interface_mj=sum(part.interface_mj for part in parts),
        caches_on=sum(part.caches_on for part in parts),
        mean_hops=np.average([part.mean_hops for part in parts], weights=weights),
        served=np.average([part.served for part in parts], axis=0, weights=weights).tolist(),
        gap=np.dot(gaps, energies) / (sum(energies) or 1) if gaps else None,
    )
