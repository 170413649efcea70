"""The plans behind the paper's figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count

from controller.design.metro import MetroPlan, plan
from controller.design.metro.settings import PRESETS
from emulation.studies.batch import Progress

LOADS = (2, 20, 100, 200, 400, 600, 800)
_CACHES = {"as in Table IV": 1, "half as large": 0.5}
_UNITS = ("bit", "byte")
_SECONDS_PER_PROGRAM = 8  # `sunward plan metro` allows more time, and so reaches a smaller gap.
ByLoad = dict[int, MetroPlan]


@dataclass(frozen=True)
class Runs:
    """Every plan that the reproduction needs.

    `by_size` has a converged and a separate network at the `medium` load, by cache size.
    """

    medium: int
    static: ByLoad
    on_path: ByLoad
    by_size: dict[str, tuple[MetroPlan, MetroPlan]]
    dynamic: dict[str, ByLoad]
    separate: dict[str, MetroPlan]

    def convergence_gains(self) -> dict[str, float]:
        return {
            size: 1 - mj(converged, "program") / mj(separate, "program")
            for size, (converged, separate) in self.by_size.items()
        }


def mj(found: MetroPlan, strategy: str) -> float:
    return found.strategies[strategy].energy_mj


def run_all(progress: Progress, loads: Sequence[int], common: Mapping[str, object]) -> Runs:
    done = count(1)
    total = 4 * len(loads) + 6
    medium = loads[(len(loads) + 1) // 2]

    def run(preset: str, load: int, **changes: object) -> MetroPlan:
        changes |= {"requests_per_node_hour": load, "seconds": _SECONDS_PER_PROGRAM, **common}
        found = plan(PRESETS[preset].model_copy(update=changes))
        progress(next(done), total)
        return found

    def both_networks(scale: float) -> tuple[MetroPlan, MetroPlan]:
        sizes = [scale * gb for gb in PRESETS["static"].cache_gb]
        network = partial(run, "static", medium, cache_gb=sizes)
        return network(converged=True), network(converged=False)

    def arrivals(unit: str) -> ByLoad:
        return {
            load: run("dynamic", load, storage_unit=unit, refine_arrivals=load == medium)
            for load in loads
        }

    return Runs(
        medium,
        {load: run("static", load, all_on="program") for load in loads},
        {load: run("static", load, sharing="path") for load in loads},
        {size: both_networks(scale) for size, scale in _CACHES.items()},
        {unit: arrivals(unit) for unit in _UNITS},
        {unit: run("dynamic", medium, storage_unit=unit, converged=False) for unit in _UNITS},
    )
