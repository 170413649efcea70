"""A year of unequal sites: each plan's figures, then its time and memory against equal pools."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import sunward
from benchmarks.common import arguments, show
from benchmarks.simulator import simulate

LIMIT = {"serving.max_starts_per_machine_day": 0.5}
MEAN = {"planning.weather": "mean"}
PLANS = {
    "follow": {},
    "follow, mean supply": MEAN,
    "follow, least energy": {"planning.weather": "none"},
    "even": {"serving.policy": "even"},
    "nearest": {"serving.policy": "nearest"},
    "0.5 starts: follow": LIMIT,
    "0.5 starts: follow, mean supply": LIMIT | MEAN,
    "0.5 starts: even": LIMIT | {"serving.policy": "even"},
    "0.5 starts: follow, horizon 1": LIMIT | {"planning.horizon_hours": 1},
}
# The weights of `follow` were chosen on the hours before this one.
JULY = 4344
WEEK = 168


def year_of(scenario, name):
    return sunward.simulate(scenario, PLANS[name], bound=name == "follow")


def figures(scenario):
    brown = {}
    with ProcessPoolExecutor(2) as pool:
        for name, result in zip(PLANS, pool.map(partial(year_of, scenario), PLANS), strict=True):
            brown[name] = kwh = np.array([hour.brown_kwh for hour in result.hourly])
            starts = np.array([hour.starts_per_machine_day for hour in result.hourly])
            worst = np.convolve(starts, np.ones(WEEK) / WEEK).max()
            print(name)
            show(
                "  brown kWh, from July, all kWh",
                f"{kwh.sum():,.0f}, {kwh[JULY:].sum():,.0f}, {result.energy_kwh:,.0f}",
            )
            show("  starts per machine and day, worst week", f"{starts.mean():.3f}, {worst:.3f}")
            show(
                "  over capacity, hours over a limit",
                f"{result.over_capacity_share:.3%}, {result.hours_over_limits}",
            )
            show("  mean round trip, ms", f"{result.mean_round_trip_ms:.1f}")
            if result.bound:
                show("  the bound, brown kWh", f"{result.bound.brown_kwh:,.0f}")
    for limit in ("", "0.5 starts: "):
        blind_plans = (limit + name for name in ("follow, mean supply", "even"))
        best = min(blind_plans, key=lambda plan: brown[plan].sum())
        name = f"{limit}follow"
        ours, blind = brown[name], brown[best]
        weeks = 1 - np.divide(
            *(kwh[: 52 * WEEK].reshape(52, -1).sum(axis=1) for kwh in (ours, blind))
        )
        year, later = (1 - ours[first:].sum() / blind[first:].sum() for first in (0, JULY))
        show(f"{name}, against {best}: the year, from July", f"{year:.1%}, {later:.1%}")
        show("  in single weeks", f"{weeks.min():.1%} to {weeks.max():.1%}")


def speed(scenario, equal_pools):
    limit = "serving.max_starts_per_machine_day=0.5"
    (_, short_mb), (year_s, year_mb) = (simulate(scenario, hours, limit) for hours in (876, 8760))
    batteries = "battery.capacity_kwh=30", "planning.horizon_hours=24", "planning.forecast=adaptive"
    equal_s, _ = simulate(equal_pools, 8760, *batteries)
    show("A year with limited starts, and one of equal pools, s", f"{year_s:.0f}, {equal_s:.0f}")
    show("  ratio", f"{year_s / equal_s:.2f}", "3 or less")
    show("  peak MB for 876 and 8,760 hours", f"{short_mb:.0f}, {year_mb:.0f}", "flat")


if __name__ == "__main__":
    options = arguments(__doc__, "examples/fleet/scenario.toml", figures=1, equal_pools="")
    if options.figures:
        figures(Path(options.scenario))
    if options.equal_pools:
        speed(options.scenario, options.equal_pools)
