"""Whether the daemon's memory stays flat, with stand-ins for the services in its process."""

from collections import Counter

import numpy as np
import psutil

from benchmarks.common import show
from benchmarks.steering.daemon import (
    QUERIES,
    VIEWS,
    Sites,
    Took,
    in_a_new_process,
    own_peak_mb,
    steering,
)
from controller.backends.services.haproxy import Server
from controller.backends.services.prometheus import Answer, Series
from controller.daemon.steer import Outputs
from controller.scenario.live_sections import MOST_PAST_DAYS


class PrometheusInMemory:
    """Works each answer out afresh, so that it holds nothing that could grow."""

    def __init__(self, sites):
        self._names = sites.names
        self._answers = {query: getattr(sites, quantity) for quantity, query in QUERIES.items()}

    def query_range(self, query, first_ms, step_ms, points):
        table = self._answers[query]((first_ms + step_ms * np.arange(points)) / 1000)
        present = np.ones(points, dtype=bool)
        columns = zip(self._names, table.T, strict=True)
        return Answer([Series({"site": site}, values, present) for site, values in columns], [])


class HaproxyInMemory:
    address = "memory"

    def __init__(self, names):
        self._servers = {(c, p): Server(c, p, 1, "up", False) for c in names for p in names}

    async def servers(self):
        return list(self._servers.values())

    async def set_weights(self, weights):
        for pair, weight in weights.items():
            self._servers[pair] = Server(*pair, weight, "up", False)


class CommandInMemory:
    def __init__(self):
        self.stages = Counter()

    async def __call__(self, plan, timeout_s):
        self.stages[plan["stage"]] += 1


async def watch_memory(options, folder):
    sites, steps = Sites(options.memory_sites), options.memory_steps
    # With the longest past the logs begin nearly full, so their rows are moved up in the run.
    scenario = sites.scenario(folder, MOST_PAST_DAYS)
    outputs = Outputs([HaproxyInMemory(sites.names)], CommandInMemory())
    process, resident_mb = psutil.Process(), []
    async with steering(scenario, PrometheusInMemory(sites), outputs, folder) as daemon:
        began = Took.so_far()
        for number in range(1, steps + 1):
            await daemon.step_done()
            if number % 20 == 0:
                await daemon.read(*VIEWS)
                daemon.note_problems()
                resident_mb.append(process.memory_info().rss / 2**20)
            if number % (steps // 10) == 0:
                stored_mb = sum(file.stat().st_size for file in folder.glob("*.sqlite*")) / 2**20
                figures = f"{resident_mb[-1]:.1f} MB, and {stored_mb:.1f} MB on disk"
                show(f"Resident after {number:,} steps of {len(sites.names)} sites", figures)
            daemon.skip_to_next_step()
        took = Took.so_far().since(began)
        # One reading can catch the allocator at a high or a low, so each tenth gives its median.
        _, warm, *_, last = map(np.median, np.array_split(resident_mb, 10))
        show("Median of the second tenth, and of the last", f"{warm:.1f} and {last:.1f} MB")
        show("Their ratio", f"{last / warm:.3f}", "flat")
        stages = outputs.command.stages.items()
        show("The command's stages", ", ".join(f"{count} {stage}" for stage, count in stages))
        show("Peak memory", f"{own_peak_mb():.0f} MB")
        show(
            "A step", f"{1000 * took.wall_s / steps:.0f} ms, CPU {1000 * took.cpu_s / steps:.0f} ms"
        )
        show("Problems", ", ".join(sorted(daemon.problems)) or "none")


def memory(options, folder):
    in_a_new_process(watch_memory, options, folder)
