"""Caches in an IP-over-WDM core (Osman): how large, how much of them awake, how often refilled."""

import math
import os
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Literal

import numpy as np
from pydantic import BaseModel, Field

from common.arrays import Floats
from common.shown import Shown
from controller.design.core import exact
from controller.design.core.heuristics import evolve, groom
from controller.design.core.optical import Optical
from controller.design.core.settings import CoreSettings
from controller.design.core.workload import Slot, day

Caches = Literal["none", "fixed", "variable"]


class Schedule(BaseModel):
    """A day under one way of sizing the caches.

    `power_kw` is by slot, and `cache_gb` by slot and node. `gap` is the solver's optimality gap.
    """

    energy_kwh: float
    mean_savings: float = 0
    peak_savings: float = 0
    gap: float | None = None
    seconds: float
    power_kw: list[float]
    cache_gb: list[list[float]]


class CorePlan(Shown, BaseModel):
    """The core planner's result.

    `schedules` has `none`, `fixed` and `variable` from the integer program. It also has the two
    cross-checks: `grooming`, with the program's variable caches, and `genetic`.
    """

    energy_savings: float = Field(title="Mean savings of variable caches")
    fixed_cache_gb: float = Field(title="Best fixed cache, GB")
    nodes: list[str]
    head_ends: list[str]
    schedules: dict[str, Schedule]


def plan(settings: CoreSettings) -> CorePlan:
    net = Optical(settings)
    slots = day(settings, net.size, net.head_ends())
    kinds: tuple[Caches, ...] = ("none", "fixed", "variable")
    schedules: dict[str, Schedule] = {kind: solve_day(net, slots, kind) for kind in kinds}
    schedules["grooming"] = _groomed(
        net, slots, np.array(schedules["variable"].cache_gb), time.monotonic()
    )
    began = time.monotonic()
    random = np.random.default_rng(settings.seed)
    schedules["genetic"] = _groomed(
        net, slots, np.array([evolve(net, slot, random) for slot in slots]), began
    )
    schedules = {name: against(schedule, schedules["none"]) for name, schedule in schedules.items()}
    return CorePlan(
        energy_savings=schedules["variable"].mean_savings,
        fixed_cache_gb=schedules["fixed"].cache_gb[0][0],
        nodes=net.names,
        head_ends=[net.names[node] for node in net.head_ends()],
        schedules=schedules,
    )


def solve_day(net: Optical, slots: list[Slot], caches: Caches) -> Schedule:
    """The day's schedule by integer program.

    Slots share nothing but a fixed cache size, so each is a program of its own. The day's linear
    relaxation gives the sizes to start from. A fixed size is kept as the relaxation gives it, and
    the gap is then that of the lightpaths for this size.
    """
    settings = net.settings
    began = time.monotonic()
    sizes_gb = _relaxed_sizes_gb(net, slots, caches)
    workers = min(len(slots), os.cpu_count() or 1)
    rounds = math.ceil(len(slots) / workers)
    seconds = max(0.1, settings.seconds - (time.monotonic() - began)) / rounds

    def solve_slot(slot: Slot, cache_gb: Floats) -> exact.Solved:
        start = cache_gb, groom(net, slot.traffic(cache_gb))
        return exact.solve(net, [slot], seconds, start=start, resize=caches == "variable")

    with ThreadPoolExecutor(workers) as pool:
        solved = list(pool.map(solve_slot, slots, sizes_gb))
    schedule = _schedule(
        net, slots, [(answer.cache_gb[0], answer.lightpaths[0]) for answer in solved], began
    )
    total_w = sum(schedule.power_kw) * 1000
    gap = max(0, 1 - sum(answer.bound_w for answer in solved) / total_w) if total_w else 0
    return schedule.model_copy(update={"gap": gap})


def estimate_day(net: Optical, slots: list[Slot], caches: Caches) -> Schedule:
    """The plan from which `solve_day` starts, in a fraction of its time."""
    began = time.monotonic()
    return _groomed(net, slots, _relaxed_sizes_gb(net, slots, caches), began)


def _relaxed_sizes_gb(net: Optical, slots: list[Slot], caches: Caches) -> Floats:
    if caches == "none":
        return np.zeros((len(slots), net.size))
    seconds = max(60, net.settings.seconds)
    segment_gb = net.settings.segment_gb
    relaxed = exact.solve(net, slots, seconds, fixed=caches == "fixed", relaxed=True)
    return np.rint(relaxed.cache_gb / segment_gb) * segment_gb


def against(schedule: Schedule, uncached: Schedule) -> Schedule:
    """The schedule with its savings against `uncached`: over the day, and in its best slot."""
    if not uncached.energy_kwh:
        return schedule
    shares = np.divide(schedule.power_kw, uncached.power_kw)
    mean = 1 - schedule.energy_kwh / uncached.energy_kwh
    return schedule.model_copy(
        update={"mean_savings": mean, "peak_savings": float(1 - shares.min())}
    )


def _groomed(net: Optical, slots: list[Slot], sizes_gb: Floats, began: float) -> Schedule:
    plans = [
        (cache_gb, groom(net, slot.traffic(cache_gb)))
        for slot, cache_gb in zip(slots, sizes_gb, strict=True)
    ]
    return _schedule(net, slots, plans, began)


def _schedule(
    net: Optical, slots: list[Slot], plans: list[tuple[Floats, Floats]], began: float
) -> Schedule:
    power_kw = [
        float(net.power_w(lightpaths, slot.traffic(sizes_gb), sizes_gb)) / 1000
        for slot, (sizes_gb, lightpaths) in zip(slots, plans, strict=True)
    ]
    return Schedule(
        energy_kwh=sum(power_kw) * 24 / len(slots),
        seconds=time.monotonic() - began,
        power_kw=power_kw,
        cache_gb=[sizes_gb.tolist() for sizes_gb, _ in plans],
    )
