"""Known demand: the integer program, and the score of any placement under the same rules."""

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.errors import InputError
from common.linear_program import Program
from common.units import SECONDS_PER_HOUR
from controller.design.metro.case import ORIGIN, ORIGIN_NODE, SEGMENTS, Case, Path
from controller.design.metro.outcome import Outcome, caching_mj

MOST_SHARES = 200_000


def check_size(case: Case) -> None:
    settings = case.settings
    classes = settings.videos if settings.classes == "none" else settings.classes
    if sum(map(len, case.sources)) * min(classes, settings.videos) > MOST_SHARES:
        problem = f"the program is over the limit of {MOST_SHARES:,} variables."
        raise InputError("classes", f"{problem} Use fewer, or set traffic=dynamic.")


def score(case: Case, holds: Bools, all_on: bool = False) -> Outcome:
    on = np.asarray(holds.any(axis=1) | all_on)
    return _outcome(case, on, holds @ case.sizes_gb, _from_cheapest(case, holds, case.gbit))


def solve(case: Case, start: Bools, all_on: bool = False) -> Outcome:
    """Solve the integer program of the paper's equations 1 to 9.

    Each source and terminal have one path, so links need no flow variables. `start` is a placement
    to improve on, by node and video.
    """
    settings = case.settings
    program = Program()
    members = _classes(case)
    sizes_gb = case.sizes_gb @ members
    nodes = len(case.nodes)
    is_cache = case.segments != ORIGIN
    idle_j = case.cache.energy_j(SECONDS_PER_HOUR)
    hold_j = np.outer(is_cache, sizes_gb) * (case.cache.energy_j(SECONDS_PER_HOUR, 1) - idle_j)
    forced = ~is_cache | all_on
    on = program.variables(nodes, cost=idle_j * is_cache, low=forced, high=1, whole=True)
    holds = program.variables(hold_j.shape, cost=hold_j, high=1, whole=settings.classes == "none")
    interfaces = program.variables(len(case.arcs), cost=case.interface_j, whole=True)
    caches = np.flatnonzero(is_cache)
    rows = np.arange(len(caches))
    cells = np.arange(holds[caches].size).reshape(len(caches), -1)
    capacity_gb = np.array(settings.cache_gb)[case.segments[caches]]
    program.at_most(
        len(caches), 0, (rows[:, None], holds[caches], sizes_gb), (rows, on[caches], -capacity_gb)
    )
    program.at_most(cells.size, 0, (cells, holds[caches], 1), (cells, on[caches, None], -1))

    sent = np.concatenate(
        [
            _add_terminal(program, case, paths, gbit, holds, interfaces)
            for paths, gbit in zip(case.sources, case.gbit @ members, strict=True)
        ]
    )
    arc, path = case.routes.crossings.nonzero()
    loads = arc, sent[path], 1 / (settings.interface_gbit_s * SECONDS_PER_HOUR)
    program.at_most(len(case.arcs), 0, loads, (np.arange(len(case.arcs)), interfaces, -1))

    # The program sees a class's demand as spread evenly over its gigabytes.
    evened = (case.gbit @ members / sizes_gb) @ members.T * case.sizes_gb
    start_gbit = _from_cheapest(case, start, evened)
    program.start_from(on, start.any(axis=1) | all_on)
    program.start_from(interfaces, _interfaces(case, case.routes.crossings @ start_gbit))
    if settings.classes == "none":
        program.start_from(holds, start)
    solution = program.solve(settings.seconds, settings.gap)
    outcome = _outcome(case, solution[on] > 0, solution[holds] @ sizes_gb, solution[sent])
    return outcome.model_copy(update={"gap": solution.gap})


def _classes(case: Case) -> Floats:
    """A matrix by video and class, with a 1 where the video is in the class.

    Videos that are about as wanted per gigabyte are decided together.
    """
    videos, classes = case.settings.videos, case.settings.classes
    if classes == "none" or classes >= videos:
        return np.eye(videos)
    ranks = np.argsort(np.argsort(-case.gbit.sum(axis=0) / case.sizes_gb, kind="stable"))
    bands = np.floor(classes * np.log1p(ranks) / np.log1p(videos))
    return np.asarray(bands[:, None] == np.unique(bands), dtype=np.float64)


def _add_terminal(
    program: Program, case: Case, paths: list[Path], gbit: Floats, holds: Ints, interfaces: Ints
) -> Ints:
    """Add equations 3 and 4 for one terminal, and return the variables for each path's gigabits."""
    shares = program.variables((len(paths), len(gbit)), high=1)
    program.equal(len(gbit), 1, (np.arange(len(gbit)), shares, 1))
    rows = np.arange(len(paths))
    cells = np.arange(shares.size).reshape(shares.shape)
    program.at_most(
        shares.size, 0, (cells, shares, 1), (cells, holds[[path[0] for path in paths]], -1)
    )
    sent = program.variables(len(paths), cost=[case.switching_j_per_gbit(path) for path in paths])
    program.equal(len(paths), 0, (rows[:, None], shares, gbit), (rows, sent, -1))
    _require_interfaces(program, case, paths, shares[:, gbit > 0], interfaces)
    return sent


def _require_interfaces(
    program: Program, case: Case, paths: list[Path], shares: Ints, interfaces: Ints
) -> None:
    """Require an interface on each link that carries any video.

    Equation 5 implies this, but gives the solver a poor bound.
    """
    crossed = [(arc, index) for index, path in enumerate(paths) for arc in case.arcs_of(path)]
    arcs, rows = np.unique([arc for arc, _ in crossed], return_inverse=True)
    cells = np.arange(len(arcs) * shares.shape[1]).reshape(len(arcs), shares.shape[1])
    on_arc = shares[[index for _, index in crossed]]
    program.at_most(cells.size, 0, (cells[rows], on_arc, 1), (cells, interfaces[arcs, None], -1))


def _from_cheapest(case: Case, holds: Bools, gbit: Floats) -> Floats:
    """Gigabits by path, where each video comes from the cheapest source that holds it."""
    by_terminal = np.split(holds[case.routes.source], case.routes.terminal_breaks)
    return np.concatenate(
        [
            np.bincount(held.argmax(axis=0), wanted, minlength=len(held))
            for held, wanted in zip(by_terminal, gbit, strict=True)
        ],
        dtype=np.float64,
    )


def _interfaces(case: Case, load_gbit: Floats) -> Floats:
    return np.ceil(load_gbit / (case.settings.interface_gbit_s * SECONDS_PER_HOUR) - 1e-6)


def _outcome(case: Case, on: Bools, held_gb: Floats, sent_gbit: Floats) -> Outcome:
    routes = case.routes
    load = routes.crossings @ sent_gbit
    served = np.bincount(case.segments[routes.source], sent_gbit, minlength=len(SEGMENTS))
    switching_j = sent_gbit @ routes.switching_j_per_gbit
    total = served.sum() or 1
    return Outcome(
        caching_mj=caching_mj(case, on, held_gb),
        switching_mj=switching_j / 1e6,
        interface_mj=_interfaces(case, load).sum() * case.interface_j / 1e6,
        caches_on=int(np.delete(on, ORIGIN_NODE).sum()),
        mean_hops=load.sum() / total,
        served=(served / total).tolist(),
    )
