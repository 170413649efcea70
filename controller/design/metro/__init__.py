"""Caches for video on demand in a metro network (Ayoub et al.): which to power, and with what."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from pydantic import BaseModel, Field

from common.arrays import Bools, Ints
from common.shown import Shown
from common.units import SECONDS_PER_HOUR
from controller.design.metro import dynamic, heuristic, static
from controller.design.metro.case import ORIGIN, SEGMENTS, Case
from controller.design.metro.outcome import Outcome, combined
from controller.design.metro.refinement import refine
from controller.design.metro.settings import MetroSettings
from controller.design.tiers import Tier


class MetroPlan(Shown, BaseModel):
    """The metro planner's result.

    `strategies` has `no_caching`, `all_on` and `heuristic`, and under static traffic also `refined`
    and `program`. `energy_savings` compares the program, or else the heuristic, with `all_on`. An
    excess is relative to the program. `videos` counts the heuristic's videos by segment.
    """

    energy_savings: float = Field(title="Savings against all on")
    heuristic_excess: float | None = Field(title="Heuristic above the program")
    refined_excess: float | None = Field(title="Refined above the program")
    payback_days: float | None = Field(title="Payback, days")
    embodied_mj: float = Field(title="Embodied energy, MJ")
    videos: dict[str, int]
    strategies: dict[str, Outcome]


def plan(settings: MetroSettings) -> MetroPlan:
    case = Case(settings)
    tiers = tiers_of(case)
    volumes = case.gbit.sum(axis=0)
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
        strategies |= solve(settings, placed, filled)
    elif settings.refine_arrivals:
        holds = refined_holdings(case, placed)
        choices = dynamic.by_cache(case, holds)
        strategies["refined"] = dynamic.simulate(
            case, np.asarray(holds.any(axis=1)), holds, choices
        )
    energy = {name: outcome.energy_mj for name, outcome in strategies.items()}
    storage_tb = np.append(settings.cache_gb, 0)[case.segments].sum() / 1000
    embodied_mj = storage_tb * settings.embodied_mj_per_tb
    saved_mj = energy["no_caching"] - energy["heuristic"]
    best = energy.get("program", energy["heuristic"])

    def excess(name: str) -> float | None:
        return energy[name] / best - 1 if "program" in energy and best else None

    return MetroPlan(
        energy_savings=1 - best / energy["all_on"] if energy["all_on"] else 0,
        heuristic_excess=excess("heuristic"),
        refined_excess=excess("refined"),
        payback_days=embodied_mj / saved_mj / 24 if saved_mj > 0 else None,
        embodied_mj=embodied_mj,
        videos=dict(
            zip(SEGMENTS, np.bincount(placed, minlength=len(SEGMENTS)).tolist(), strict=True)
        ),
        strategies=strategies,
    )


def tiers_of(case: Case) -> list[Tier]:
    """One tier for each segment, with its energy per gigabyte held and per gigabit served.

    Each terminal is taken to be served from its nearest cache of that segment.
    """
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
            caches = int((case.segments == segment).sum())
            capacity_gb = case.settings.cache_gb[segment]
            tiers.append(Tier.of(caches, case.cache, SECONDS_PER_HOUR, 0, deliver_j, capacity_gb))
    return tiers


def holdings(case: Case, placed: Ints) -> Bools:
    """Whether each node holds each video. A cache holds all that is placed in its segment."""
    return np.asarray((case.segments[:, None] == placed) | (case.segments[:, None] == ORIGIN))


def assess(case: Case, placed: Ints, all_on: bool = False) -> Outcome:
    holds = holdings(case, placed)
    if case.settings.traffic == "static":
        return static.score(case, holds, all_on)
    on = np.asarray(holds.any(axis=1) | all_on)
    return dynamic.simulate(case, on, holds, dynamic.by_segment(case, placed))


def solve(settings: MetroSettings, placed: Ints, filled: Ints) -> dict[str, Outcome]:
    """The outcomes of the strategies that only static traffic has.

    `refined` starts from the heuristic's placement, and `program` from the refined one.
    """
    ring_counts, trees = _trees(settings)
    for tree in trees.values():
        static.check_size(tree)

    def solve_tree(tree: Case) -> dict[str, Outcome]:
        holds = refine(tree, holdings(tree, placed))
        found = {"refined": static.score(tree, holds), "program": static.solve(tree, holds)}
        if settings.all_on == "program":
            starts = (holds, holdings(tree, filled))
            start = min(
                starts, key=lambda candidate: static.score(tree, candidate, all_on=True).energy_mj
            )
            found["all_on"] = static.solve(tree, start, all_on=True)
            # A solution with all caches on is feasible for the program too, and may be better.
            if found["all_on"].energy_mj < found["program"].energy_mj:
                bound_mj = found["program"].energy_mj * (1 - (found["program"].gap or 0))
                gap = max(0, 1 - bound_mj / found["all_on"].energy_mj)
                found["program"] = found["all_on"].model_copy(update={"gap": gap})
        return found

    with ThreadPoolExecutor() as pool:
        solved = dict(zip(trees, pool.map(solve_tree, trees.values()), strict=True))
    return {
        name: combined([solved[rings][name] for rings in ring_counts], ring_counts)
        for name in solved[ring_counts[0]]
    }


def refined_holdings(case: Case, placed: Ints) -> Bools:
    """The refined holdings of the whole network, put together from those of its trees."""
    settings = case.settings
    holds = holdings(case, placed)
    ring_counts, trees = _trees(settings)
    refined = {rings: refine(tree, holdings(tree, placed)) for rings, tree in trees.items()}
    # Nodes are numbered from the origin, through the core routers, and then ring by ring.
    cores = settings.core_routers
    rings = holds[1 + cores :].reshape(settings.rings, -1, settings.videos)
    holds[1 : 1 + cores] = False
    for core, count in enumerate(ring_counts):
        holds[1 + core] = refined[count][1]
        rings[core::cores] = refined[count][2:].reshape(count, -1, settings.videos)
    return holds


def _trees(settings: MetroSettings) -> tuple[list[int], dict[int, Case]]:
    """The number of rings of each core router that has any, and a tree for each such number.

    Each core router with its rings is a problem of its own, and equal ones are solved once.
    """
    dealt = Counter(ring % settings.core_routers for ring in range(settings.rings))
    one_core = settings.model_copy(update={"core_routers": 1})
    trees = {rings: Case(one_core.model_copy(update={"rings": rings})) for rings in dealt.values()}
    return list(dealt.values()), trees
