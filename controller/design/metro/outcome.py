"""What an hour costs under one strategy."""

from pydantic import BaseModel, computed_field

from controller.design.metro.case import ORIGIN, Case
from weather.arrays import Bools
from weather.year import SECONDS_PER_HOUR


class Outcome(BaseModel):
    """`served` has the shares of traffic from access, metro, core and origin. `gap` is a solver's."""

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


def caching_mj(case: Case, on: Bools, holds: Bools) -> float:
    """`holds` is by node and video."""
    held_gb = (holds @ case.sizes_gb)[on & (case.segments != ORIGIN)]
    return sum(case.cache.energy_j(SECONDS_PER_HOUR, held) for held in held_gb) / 1e6
