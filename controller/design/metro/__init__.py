"""Caches for video on demand in a metro network (Ayoub et al.): which to power, and with what."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from pydantic import BaseModel

from controller.design.metro import dynamic, heuristic, static
from controller.design.metro.case import ORIGIN, SEGMENTS, Case
from controller.design.metro.outcome import Outcome, combined
from controller.design.metro.settings import MetroSettings
from controller.design.tiers import Tier
from weather.arrays import Bools, Ints
from weather.inputs.errors import InputError
from weather.year import SECONDS_PER_HOUR

MOST_PROGRAM_SHARES = 200_000


class MetroPlan(BaseModel):
    """`strategies` has no_caching, all_on, heuristic, and under static traffic, program.

    `energy_savings` compares the best with all_on. `videos` counts the heuristic's by segment.
    """

    energy_savings: float
    heuristic_excess: float | None
    payback_days: float | None
    embodied_mj: float
    videos: dict[str, int]
    strategies: dict[str, Outcome]


def plan(settings: MetroSettings) -> MetroPlan:
    case = Case(settings)
    tiers, volumes = tiers_of(case), case.gbit.sum(axis=0)
    placed = heuristic.place(tiers, case.sizes_gb, volumes)
    filled = heuristic.place_each(
        [replace(tier, hold_j=0) for tier in tiers], case.sizes_gb, volumes, ()
    )
    strategies = {
        "no_caching": assess(case, np.full(settings.videos, ORIGIN)),
        "all_on": assess(case, filled, all_on=True),
        "heuristic": assess(case, placed),
    }
    if settings.traffic == "static":
        strategies["program"] = solve(settings)
    energy = {name: outcome.energy_mj for name, outcome in strategies.items()}
    storage_tb = np.append(settings.cache_gb, 0)[case.segments].sum() / 1000
    embodied_mj, saved_mj = (
        storage_tb * settings.embodied_mj_per_tb,
        energy["no_caching"] - energy["heuristic"],
    )
    best = energy.get("program", energy["heuristic"])
    return MetroPlan(
        energy_savings=1 - best / energy["all_on"] if energy["all_on"] else 0,
        heuristic_excess=energy["heuristic"] / best - 1 if "program" in energy and best else None,
        payback_days=embodied_mj / saved_mj / 24 if saved_mj > 0 else None,
        embodied_mj=embodied_mj,
        videos=dict(
            zip(SEGMENTS, np.bincount(placed, minlength=len(SEGMENTS)).tolist(), strict=True)
        ),
        strategies=strategies,
    )


def tiers_of(case: Case) -> list[Tier]:
    """Held per gigabyte and served per gigabit, from each terminal's nearest cache of a segment."""
    weights = case.gbit.sum(axis=1) + 1e-12
    tiers = []
    for segment in range(len(SEGMENTS)):
        nearest = [
            next(p for p in paths if case.segments[p[0]] in (segment, ORIGIN))
            for paths in case.sources
        ]
        deliver_j = float(np.average(list(map(case.carrying_j_per_gbit, nearest)), weights=weights))
        if segment == ORIGIN:
            tiers.append(Tier(deliver_j))
        else:
            caches, capacity_gb = (
                int((case.segments == segment).sum()),
                case.settings.cache_gb[segment],
            )
            tiers.append(Tier.of(caches, case.cache, SECONDS_PER_HOUR, 0, deliver_j, capacity_gb))
    return tiers


def holdings(case: Case, placed: Ints) -> Bools:
    """By node and video. Every cache of a segment holds all the videos placed there."""
    return np.asarray((case.segments[:, None] == placed) | (case.segments[:, None] == ORIGIN))


def assess(case: Case, placed: Ints, all_on: bool = False) -> Outcome:
    holds = holdings(case, placed)
    on = np.asarray(holds.any(axis=1) | all_on)
    if case.settings.traffic == "static":
        return static.score(case, on, holds)
    return dynamic.simulate(case, on, holds, placed)


def solve(settings: MetroSettings) -> Outcome:
    """Each core router with its rings is a program of its own. Those alike are solved once."""
    ring_counts = list(
        Counter(ring % settings.core_routers for ring in range(settings.rings)).values()
    )

    def solve_tree(rings: int) -> Outcome:
        case = Case(settings.model_copy(update={"core_routers": 1, "rings": rings}))
        classes = (
            settings.videos
            if settings.classes == "none"
            else min(settings.classes, settings.videos)
        )
        if sum(map(len, case.sources)) * classes > MOST_PROGRAM_SHARES:
            problem = f"the program is over the limit of {MOST_PROGRAM_SHARES:,} variables."
            raise InputError("classes", f"{problem} Use fewer, or set traffic=dynamic.")
        return static.solve(case)

    distinct = sorted(set(ring_counts))
    with ThreadPoolExecutor() as pool:
        solved = dict(zip(distinct, pool.map(solve_tree, distinct), strict=True))
    return combined([solved[rings] for rings in ring_counts], ring_counts)
