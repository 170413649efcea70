"""Our step after the paper's heuristic: each cache gets videos of its own, or is powered off.

The heuristic fills a segment's caches alike. Neighbours that hold different videos keep more of
the catalogue in their ring.
"""

from collections.abc import Iterator

import numpy as np

from common.arrays import Bools, Floats
from common.units import SECONDS_PER_HOUR
from controller.design.metro import static
from controller.design.metro.case import ORIGIN, Case

# A search ends after looking at this many pairs of a path and a video. The paper's cases end
# well before that.
WORK = 10**9
# With fewer videos than this, a step takes no less time.
_LEAST_VIDEOS = 100


def refine(case: Case, holds: Bools) -> Bools:
    """Local search from `holds`, which is by node and video. The result never uses more energy.

    A second search starts from no caches, since at light load one cache can beat a whole segment.
    """
    searches = [
        _Search(case, start) for start in (holds, holds & (case.segments == ORIGIN)[:, None])
    ]
    for search in searches:
        while search.improve():
            pass
    return min(searches, key=lambda search: search.energy_mj).holds


class _Search:
    def __init__(self, case: Case, holds: Bools) -> None:
        self._case = case
        self._caches: list[int] = np.flatnonzero(case.segments != ORIGIN).tolist()
        # This holds the cost of carrying, by terminal and node. A node that cannot serve a terminal
        # is given the origin's cost.
        self._j_per_gbit = np.empty((len(case.terminals), len(case.nodes)))
        for row, paths in zip(self._j_per_gbit, case.sources, strict=True):
            costs = list(map(case.carrying_j_per_gbit, paths))
            row[:] = costs[-1]
            row[[path[0] for path in paths]] = costs
        self._work_left = WORK
        self.holds = holds
        self.energy_mj = self._score(holds)

    def improve(self) -> bool:
        before_mj = self.energy_mj
        for cache in self._caches:
            for holds in self._moves(cache):
                if self._work_left <= 0:
                    return False
                energy_mj = self._score(holds)
                if energy_mj < self.energy_mj:
                    self.holds = holds
                    self.energy_mj = energy_mj
        return self.energy_mj < before_mj * (1 - 1e-4)

    def _moves(self, cache: int) -> Iterator[Bools]:
        """The holdings to try for one cache.

        First the cache is refilled or emptied, alone and then with the other caches adapting. Then
        each other cache is emptied so that this one can take its videos, and is refilled or left
        empty.
        """
        for fill in (True, False):
            holds = self.holds.copy()
            holds[cache] = self._best_videos(holds, cache) if fill else False
            yield holds
            yield self._refilled(holds, self._others(cache))
        for other in self._others(cache):
            holds = self.holds.copy()
            holds[other] = False
            yield self._refilled(holds, [cache])
            yield self._refilled(holds, [cache, other])

    def _others(self, cache: int) -> list[int]:
        return [other for other in self._caches if other != cache and self.holds[other].any()]

    def _refilled(self, holds: Bools, caches: list[int]) -> Bools:
        holds = holds.copy()
        for cache in caches:
            if self._work_left > 0:
                holds[cache] = self._best_videos(holds, cache)
        return holds

    def _best_videos(self, holds: Bools, cache: int) -> Bools:
        """The videos that save most per gigabyte in a cache, given what the other caches hold."""
        case = self._case
        others = np.flatnonzero(holds.any(axis=1) & (np.arange(len(holds)) != cache))
        saved_j: Floats = -case.sizes_gb * case.cache.w_per_unit_held * SECONDS_PER_HOUR
        costs = self._j_per_gbit
        near = costs[:, cache] < costs.max(axis=1)
        without = np.where(holds[others], costs[near][:, others, None], np.inf).min(axis=1)
        saved_j += (case.gbit[near] * np.maximum(0, without - costs[near, cache, None])).sum(axis=0)
        self._work_left -= without.size * len(others)
        order = np.argsort(-saved_j / case.sizes_gb, kind="stable")
        chosen = np.zeros(len(order), dtype=bool)
        room_gb = case.settings.cache_gb[case.segments[cache]]
        smallest_gb = case.sizes_gb.min()
        for video in order[: np.count_nonzero(saved_j > 0)].tolist():
            if room_gb < smallest_gb:
                break
            if case.sizes_gb[video] <= room_gb:
                chosen[video] = True
                room_gb -= case.sizes_gb[video]
        return chosen

    def _score(self, holds: Bools) -> float:
        self._work_left -= len(self._case.routes.source) * max(holds.shape[1], _LEAST_VIDEOS)
        return static.score(self._case, holds).energy_mj
