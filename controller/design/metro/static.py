"""Known demand: the integer program, and the score of any placement under the same rules."""

from itertools import chain

import numpy as np

from controller.design.metro.case import ORIGIN, ORIGIN_NODE, SEGMENTS, Case
from controller.design.metro.outcome import Outcome, caching_mj
from controller.design.program import Program
from weather.arrays import Bools, Floats
from weather.year import SECONDS_PER_HOUR


def score(case: Case, on: Bools, holds: Bools) -> Outcome:
    return _outcome(case, on, holds, _from_cheapest(case, holds))


def solve(case: Case, start: Bools) -> Outcome:
    """Equations 1 to 9, from a placement by node and video.

    Each source and terminal have one path, so link flows need no variables of their own.
    """
    settings, program = case.settings, Program()
    nodes, videos = len(case.nodes), settings.videos
    is_cache = case.segments != ORIGIN
    idle_j = case.cache.energy_j(SECONDS_PER_HOUR)
    hold_j = np.outer(is_cache, case.sizes_gb) * (case.cache.energy_j(SECONDS_PER_HOUR, 1) - idle_j)
    on = program.variables(nodes, cost=idle_j * is_cache, low=~is_cache, high=1, whole=True)
    holds = program.variables((nodes, videos), cost=hold_j, high=1, whole=True)
    interfaces = program.variables(len(case.arcs), cost=case.interface_j, whole=True)
    caches, every_video = np.flatnonzero(is_cache), np.arange(videos)
    rows = np.arange(len(caches))
    capacity_gb = np.array(settings.cache_gb)[case.segments[caches]]
    program.at_most(len(caches), 0, (rows[:, None], holds[caches], case.sizes_gb), (rows, on[caches], -capacity_gb))
    cells = np.arange(len(caches) * videos).reshape(-1, videos)
    program.at_most(cells.size, 0, (cells, holds[caches], 1), (cells, on[caches, None], -1))
    loads, sends = [], []
    for gbit, paths in zip(case.gbit, case.sources, strict=True):
        shares = program.variables((len(paths), videos), high=1)
        program.equal(videos, 1, (every_video, shares, 1))
        cells = np.arange(shares.size).reshape(shares.shape)
        program.at_most(shares.size, 0, (cells, shares, 1), (cells, holds[[path[0] for path in paths]], -1))
        sent = program.variables(len(paths), cost=[case.switching_j_per_gbit(path) for path in paths])
        rows = np.arange(len(paths))
        program.equal(len(paths), 0, (rows[:, None], shares, gbit), (rows, sent, -1))
        loads += [(case.arcs_of(path), own, 1) for path, own in zip(paths, sent, strict=True) if path[1:]]
        sends.append(sent)
        # Implied by equation 5, but it lifts the bound: a path in use needs an interface per link.
        crossed = [(arc, own) for path, own in zip(paths, shares[:, -1], strict=True) for arc in case.arcs_of(path)]
        if gbit[-1] and crossed:
            arcs, rows = np.unique([arc for arc, _ in crossed], return_inverse=True)
            program.at_most(len(arcs), 0, (rows, [own for _, own in crossed], 1), (np.arange(len(arcs)), interfaces[arcs], -1))
    interface_gbit = settings.interface_gbit_s * SECONDS_PER_HOUR
    program.at_most(len(case.arcs), 0, *loads, (np.arange(len(case.arcs)), interfaces, -interface_gbit))
    program.start_from(holds, start)
    program.start_from(on, start.any(axis=1))
    program.start_from(interfaces, _interfaces(case, _load(case, _from_cheapest(case, start))))
    solution = program.solve(settings.seconds, settings.gap)
    outcome = _outcome(case, solution[on] > 0, solution[holds] > 0, [solution[sent] for sent in sends])
    return outcome.model_copy(update={"gap": max(0, 1 - solution.bound / 1e6 / (outcome.energy_mj or 1))})


def _from_cheapest(case: Case, holds: Bools) -> list[Floats]:
    """Gigabits by terminal and path, where each video comes from the cheapest source with it."""
    nearest = [holds[[path[0] for path in paths]].argmax(axis=0) for paths in case.sources]
    return [
        np.bincount(choice, gbit, minlength=len(paths)).astype(np.float64)
        for choice, gbit, paths in zip(nearest, case.gbit, case.sources, strict=True)
    ]


def _load(case: Case, sent_gbit: list[Floats]) -> Floats:
    load = np.zeros(len(case.arcs))
    for path, gbit in zip(chain(*case.sources), chain(*sent_gbit), strict=True):
        load[case.arcs_of(path)] += gbit
    return load


def _interfaces(case: Case, load_gbit: Floats) -> Floats:
    return np.ceil(load_gbit / (case.settings.interface_gbit_s * SECONDS_PER_HOUR) - 1e-6)


def _outcome(case: Case, on: Bools, holds: Bools, sent_gbit: list[Floats]) -> Outcome:
    paths, gbit, load = list(chain(*case.sources)), np.concatenate(sent_gbit), _load(case, sent_gbit)
    served = np.bincount(case.segments[[path[0] for path in paths]], gbit, minlength=len(SEGMENTS))
    switching_j = gbit @ [case.switching_j_per_gbit(path) for path in paths]
    total = served.sum() or 1
    return Outcome(
        caching_mj=caching_mj(case, on, holds),
        switching_mj=switching_j / 1e6,
        interface_mj=_interfaces(case, load).sum() * case.interface_j / 1e6,
        caches_on=int(np.delete(on, ORIGIN_NODE).sum()),
        mean_hops=load.sum() / total,
        served=(served / total).tolist(),
    )
