"""Routing, caching and GCT against plain Python, and how a simulation grows with its hours."""

import os
import subprocess
import sys
from functools import partial

import numpy as np

from benchmarks import baselines
from benchmarks.common import arguments, best_seconds, show, timed, world_of
from controller.design import gct
from controller.planning.planner import make_plan
from controller.planning.routing import repgbr
from controller.world.demand.popularity import popularity
from emulation.simulator.compiled_caches import CompiledCaches
from emulation.simulator.source import situation_at


def routing(scenario):
    world = world_of(scenario)
    network = world.network
    green = situation_at(world, 12).green_ratio
    around = baselines.adjacency(network)
    clients, servers = network.clients.tolist(), network.servers.tolist()
    # Both sides have their hop counts ready.
    hops = {server: baselines.hops_to(around, server) for server in servers}
    for alpha in (0.3, 0.7):
        plain = best_seconds(
            lambda a=alpha: baselines.all_paths(around, clients, servers, green.tolist(), a, hops)
        )
        fast = best_seconds(lambda a=alpha: repgbr.route(network, network.graph, green, a), 50)
        pairs = len(network.shortest_hops)
        show(
            f"{pairs} paths, alpha {alpha}: plain / ours, ms",
            f"{plain * 1e3:.1f} / {fast * 1e3:.2f}",
        )
        show("  ratio", f"{plain / fast:.0f}", "30 or more")


def caching(scenario):
    world = world_of(
        scenario, {"caching.strategy": "cachedbit", "demand.requests_per_client_hour": 2500}
    )
    network = world.network
    settings = world.scenario.caching
    plan = make_plan(situation_at(world, 0))
    caches = CompiledCaches(network.size, settings, world.demand.catalogue)
    caches.connect(plan, network.graph.within(plan.links_on))
    loop = baselines.Cachedbit(network.size, settings.chunks_per_router)
    paths = list(plan.paths)
    plain, fast = [], []
    for hour in range(8):  # the first hours warm both sets of caches
        requests = next(world.demand.requests(hour))
        pairs = requests.clients * len(network.servers) + requests.items % len(network.servers)
        request_paths = [paths[pair] for pair in pairs]
        (hits, *_), seconds = timed(partial(loop.serve, request_paths, requests.items.tolist()))
        plain.append(len(requests) / seconds)
        served, seconds = timed(partial(caches.serve, requests, pairs))
        fast.append(len(requests) / seconds)
    plain, fast = np.median(plain[3:]), np.median(fast[3:])
    show(
        "Cachedbit: plain / ours, million requests a second",
        f"{plain / 1e6:.2f} / {fast / 1e6:.2f}",
    )
    show("  their hit rates", f"{hits / len(requests):.3f} / {(served.by >= 0).mean():.3f}")
    show("  ratio", f"{fast / plain:.1f}", "10 or more")


def simulate(scenario, hours, *changes):
    """Seconds and peak megabytes of the whole command."""
    sets = [word for change in (f"weather.hours={hours}", *changes) for word in ("--set", change)]
    command = [sys.executable, "-m", "sunward", "simulate", scenario, *sets]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    (_, status, usage), seconds = timed(lambda: os.wait4(process.pid, 0))
    process.returncode = status
    assert status == 0
    return seconds, usage.ru_maxrss / 1024


def growth(scenario):
    (start_s, _), (short_s, short_mb), (long_s, long_mb) = (
        simulate(scenario, hours) for hours in (1, 876, 8760)
    )
    show("Start-up, 876 hours, 8,760 hours, s", f"{start_s:.1f}, {short_s:.1f}, {long_s:.1f}")
    show(
        "  time ratio, less start-up", f"{(long_s - start_s) / (short_s - start_s):.1f}", "about 10"
    )
    show("  peak MB", f"{short_mb:.0f}, {long_mb:.0f}", "flat, under 1000")
    show(
        "A year of routing alone, s",
        f"{simulate(scenario, 8760, 'demand.requests_per_client_hour=0')[0]:.1f}",
        "under 60",
    )


def thresholds():
    settings = gct.PRESETS["ft"]
    tiers = gct.tiers_of(settings)
    views = popularity("zipf", 1_200_000, settings.zipf_exponent)
    plain = 100 * best_seconds(
        lambda: np.min([tier.hold_j + tier.serve_j * views for tier in tiers], axis=0)
    )
    fast = best_seconds(lambda: gct.plan(settings), 50)
    show("GCT, 120 million videos, ms", f"{fast * 1e3:.2f}", "under 10")
    show("  ratio to NumPy brute force, scaled up from 1%", f"{plain / fast:,.0f}")


if __name__ == "__main__":
    chosen = arguments(__doc__).scenario
    routing(chosen)
    caching(chosen)
    thresholds()
    growth(chosen)
