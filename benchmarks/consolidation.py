"""Consolidation against plain greedy pruning, and its growth at ten times the routers."""

from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.baselines import greedy_pruning
from benchmarks.common import arguments, show, timed, world_of
from controller.planning.planner import make_plan
from controller.world.network import Network
from emulation.simulator.source import situation_at


def epochs(situations):
    """The seconds of a cold epoch, the median of the warm ones, and the last plan."""
    plan = None
    times = []
    for situation in situations:
        plan, seconds = timed(partial(make_plan, replace(situation, previous=plan)))
        times.append(seconds)
    return times[0], np.median(times[1:]), plan


def tenfold(situation):
    """The situation on a ring of ten copies of its network.

    Each server's router is linked to its twin in the next copy.
    """
    network = situation.network

    def names(routers):
        return [f"{copy}/{name}" for copy in range(10) for name in network.named(routers)]

    links = list(zip(*map(names, network.links.T), strict=True))
    servers = names(network.servers)
    links += zip(servers, np.roll(servers, len(network.servers)).tolist(), strict=True)
    large = Network.of(links, servers, names(network.clients))
    tiled = {
        key: np.tile(getattr(situation, key), 10)
        for key in ("supply_w", "green_ratio", "alive", "reporting")
    }
    asked = situation.forecast(situation.hour)
    asked = replace(asked, per_client=np.tile(asked.per_client, 10))
    tiled |= {"forecast": lambda hour: asked, "usable": np.ones(len(large.links), dtype=bool)}
    return replace(situation, network=large, foreseen=None, **tiled)


def main(scenario):
    world = world_of(scenario, {"sleep.policy": "consolidate"})
    situations = [situation_at(world, hour) for hour in range(24)]
    sleep = world.scenario.sleep
    make_plan(situations[0])  # compiles
    cold_s, warm_s, plan = epochs(situations)
    greedy_w, greedy_s = timed(
        lambda: greedy_pruning(situations[-1], sleep.max_stretch, sleep.max_extra_hops)
    )
    power = world.scenario.power
    cards = world.network.line_cards(plan.links_on)
    draw_w = plan.awake * (power.chassis_w + power.line_card_w * cards)
    ours_w = np.maximum(0, draw_w - situations[-1].supply_w).sum()
    show(
        f"{world.network.size} routers: first epoch, later ones, s",
        f"{cold_s:.2f}, {warm_s:.2f}",
        "about 0.25",
    )
    show("Plain greedy pruning, s", f"{greedy_s:.2f}")
    show("  ratio", f"{greedy_s / warm_s:.1f}")
    show("  brown kW in the last hour: greedy / ours", f"{greedy_w / 1e3:.1f} / {ours_w / 1e3:.1f}")
    large_cold_s, large_warm_s, _ = epochs(map(tenfold, situations[:3]))
    show(
        "Ten times the routers and hosts: first, later, s",
        f"{large_cold_s:.1f}, {large_warm_s:.1f}",
    )
    show("  growth", f"{large_warm_s / warm_s:.0f}")


if __name__ == "__main__":
    main(arguments(__doc__).scenario)
