"""A year of unequal sites: what each advantage is worth, what minutes add, time and memory."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import sunward
from benchmarks.common import arguments, show
from benchmarks.simulator import simulate

FAIR = {
    "planning.present": "forecast",
    "serving.overload_risk": 0.01,
    "serving.mean_round_trip_ms": 4.6,
}
# Each of these takes one more advantage from `follow`, or gives its rival the same.
TERMS = {
    "with foresight": dict.fromkeys(FAIR, "none") | {"planning.present": "known"},
    "with no foresight": dict.fromkeys(FAIR, "none") | {"planning.present": "forecast"},
    "within the risk": FAIR | {"serving.mean_round_trip_ms": "none"},
    "fair": FAIR,
    "fair, 0.5 starts": FAIR | {"serving.max_starts_per_machine_day": 0.5},
}
TIMETABLE = {"planning.weather": "usual"}
PLANS = {
    **{f"follow, {name}": keys for name, keys in TERMS.items()},
    **{f"timetable, {name}": keys | TIMETABLE for name, keys in TERMS.items()},
    "even, with foresight": TERMS["with foresight"] | {"serving.policy": "even"},
    "even, fair": FAIR | {"serving.policy": "even"},
    "nearest, fair": FAIR | {"serving.policy": "nearest"},
    "mean supply, fair": FAIR | {"planning.weather": "mean"},
    "least energy, fair": FAIR | {"planning.weather": "none"},
}
FIVE_MINUTES = TERMS["within the risk"] | {"weather.step_minutes": 5}
PLANTS = FIVE_MINUTES | {"supply.file": "plants-5min.csv.gz"}
INTERVALS = {
    "every 15 minutes": PLANTS | {"planning.interval_minutes": 15},
    "every 15 minutes, within the budget": PLANTS | FAIR | {"planning.interval_minutes": 15},
    "hourly": PLANTS | {"planning.interval_minutes": 60},
    "in hourly accounts": PLANTS | {"weather.step_minutes": 60},
}
PLANS_IN_MINUTES = {
    **{f"follow, {name}": keys for name, keys in INTERVALS.items()},
    **{f"timetable, {name}": keys | TIMETABLE for name, keys in INTERVALS.items()},
    "even, every 15 minutes": INTERVALS["every 15 minutes"] | {"serving.policy": "even"},
    "hourly files, hourly accounts": FAIR,
    "hourly files, in steps of 5": FAIR
    | {"weather.step_minutes": 5, "planning.interval_minutes": 60},
}
# The weights of `follow` were chosen on the hours before this one.
JULY = 4344
WEEK = 168


def year_of(scenario, name, keys):
    if "supply.file" in keys:
        keys = keys | {"supply.file": str(scenario.with_name(keys["supply.file"]))}
    return sunward.simulate(scenario, keys, bound=name == "follow, with foresight")


def show_plan(name, result):
    later = result.hourly[JULY:]
    requests = [hour.requests for hour in later]
    later_ms = np.average([hour.mean_round_trip_ms for hour in later], weights=requests)
    later_kwh = sum(hour.brown_kwh for hour in later)
    later_overloaded = np.mean([hour.overloaded_share for hour in later])
    print(name)
    show("  brown kWh, from July", f"{result.brown_kwh:,.0f}, {later_kwh:,.0f}")
    show("  all kWh", f"{result.energy_kwh:,.0f}")
    show("  mean round trip in ms, from July", f"{result.mean_round_trip_ms:.3f}, {later_ms:.3f}")
    show("  95th percentile", f"{result.p95_round_trip_ms:.1f}")
    show("  steps overloaded, from July", f"{result.overloaded_share:.2%}, {later_overloaded:.2%}")
    show("  requests over capacity", f"{result.over_capacity_share:.3%}")
    starts = result.starts_per_machine_day, np.mean([hour.starts_per_machine_day for hour in later])
    show("  starts per machine and day, from July", "{:.2f}, {:.2f}".format(*starts))
    if result.bound:
        show("  the bound, brown kWh", f"{result.bound.brown_kwh:,.0f}")


def show_saving(title, ours, blind):
    weeks = 1 - np.divide(*(kwh[: 52 * WEEK].reshape(52, -1).sum(axis=1) for kwh in (ours, blind)))
    year, later = (1 - ours[first:].sum() / blind[first:].sum() for first in (0, JULY))
    show(f"{title}: the year, from July", f"{year:.1%}, {later:.1%}")
    show("  in single weeks", f"{weeks.min():.1%} to {weeks.max():.1%}")


def figures(scenario, plans, rivals):
    """Show each of the `plans`, and then `follow` against each rival on the same terms."""
    brown = {}
    with ProcessPoolExecutor(2) as pool:
        results = pool.map(partial(year_of, scenario), plans, plans.values())
        for name, result in zip(plans, results, strict=True):
            brown[name] = np.array([hour.brown_kwh for hour in result.hourly])
            show_plan(name, result)
    for rival, terms in rivals:
        ours, blind = brown[f"follow, {terms}"], brown[f"{rival}, {terms}"]
        show_saving(f"Against {rival}, {terms}", ours, blind)


def speed(scenario, equal_pools):
    limit = "serving.max_starts_per_machine_day=0.5"
    (_, short_mb), (year_s, year_mb) = (simulate(scenario, hours, limit) for hours in (876, 8760))
    batteries = "battery.capacity_kwh=30", "planning.horizon_hours=24", "planning.forecast=adaptive"
    equal_s, _ = simulate(equal_pools, 8760, *batteries)
    show("A year with limited starts, and one of equal pools, s", f"{year_s:.0f}, {equal_s:.0f}")
    show("  ratio", f"{year_s / equal_s:.2f}", "3 or less")
    show("  peak MB for 876 and 8,760 hours", f"{short_mb:.0f}, {year_mb:.0f}", "flat")


if __name__ == "__main__":
    options = arguments(__doc__, "examples/fleet/scenario.toml", figures="hours", equal_pools="")
    if options.figures == "hours":
        rivals = [("even", "with foresight"), *(("timetable", terms) for terms in TERMS)]
        figures(Path(options.scenario), PLANS, rivals)
    elif options.figures == "minutes":
        rivals = [("even", "every 15 minutes"), *(("timetable", terms) for terms in INTERVALS)]
        figures(Path(options.scenario), PLANS_IN_MINUTES, rivals)
    if options.equal_pools:
        speed(options.scenario, options.equal_pools)
