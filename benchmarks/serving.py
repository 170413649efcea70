"""`follow` against its program built and solved afresh in scipy, and its memory over a year."""

from functools import partial

import numpy as np

from benchmarks.baselines import follow_afresh
from benchmarks.common import arguments, best_seconds, show, world_of
from benchmarks.simulator import simulate
from controller.planning.planner import make_plan
from emulation.simulator.epochs import epochs

# Nothing sleeps, so that an epoch is routing, serving and the checks.
DAY_AHEAD = {
    "routing.policy": "fastest",
    "sleep.policy": "never",
    "serving.policy": "follow",
    "serving.max_round_trip_ms": 30,
    "planning.horizon_hours": 24,
    "battery.capacity_kwh": 30,
    "battery.power_w": 10_000,
    "demand.traffic": "daily",
}
LARGE = {"network.clients": 80, "network.servers": 40, "serving.machines": 40}


def against_scipy(world, hours, repeats, target, ratio_target=""):
    ours, plain = [], []
    for situation, plan, *_ in epochs(world, range(hours)):
        ours.append(best_seconds(partial(make_plan, situation), repeats))
        plain.append(best_seconds(partial(follow_afresh, situation, plan.routes), repeats))
    size = f"{len(world.network.clients)} clients, {len(world.network.servers)} servers"
    show(
        f"{size}: an epoch, mean and most, ms",
        f"{np.mean(ours) * 1e3:.1f}, {max(ours) * 1e3:.1f}",
        target,
    )
    show("  afresh in scipy, mean, ms", f"{np.mean(plain) * 1e3:.1f}")
    show("  ratio", f"{np.mean(plain) / np.mean(ours):.1f}", ratio_target)


def memory(scenario):
    sets = [f"{key}={value}" for key, value in DAY_AHEAD.items()]
    (short_s, short_mb), (long_s, long_mb) = (
        simulate(scenario, hours, *sets) for hours in (876, 8760)
    )
    show("876 hours, 8,760 hours, s", f"{short_s:.1f}, {long_s:.1f}")
    show("  peak MB", f"{short_mb:.0f}, {long_mb:.0f}", "flat")


if __name__ == "__main__":
    options = arguments(__doc__, "cdn", year=1)
    against_scipy(world_of(options.scenario, DAY_AHEAD), 72, 3, "", "5 or more")
    against_scipy(world_of("large", DAY_AHEAD | LARGE), 6, 1, "under 1000")
    if options.year:
        memory(options.scenario)
