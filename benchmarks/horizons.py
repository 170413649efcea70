"""Random scenarios: does each have a bound that holds, and does looking ahead ever cost more?"""

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import sunward
from benchmarks.common import show
from benchmarks.random_scenarios import random_scenario

HORIZONS = (4, 24)
TOLERANCE = 0.05
UNEXPLAINED = "worse, for no known reason"


def runs_of(seed, folder):
    """A random scenario's runs by horizon, each with its bound."""
    scenario = random_scenario(seed, folder)
    return {
        hours: sunward.simulate(scenario, {"planning.horizon_hours": hours}, bound=True)
        for hours in (1, *HORIZONS)
    }


def faults_of_bound(run):
    if run.bound is None:
        return ["no bound"]
    if run.brown_kwh < run.bound.brown_kwh * (1 - 1e-6) - 1e-6:
        return ["beats its bound"]
    return []


def cost_kwh(run):
    """What the plan minimises. Carbon is the same everywhere, so it goes by brown energy."""
    return run.energy_kwh if run.scenario["planning"]["objective"] == "energy" else run.brown_kwh


def why_worse(longer, short):
    """Why the longer horizon cost more, or None if it is within the tolerance.

    docs/serving.md explains each reason.
    """
    excess_kwh = cost_kwh(longer) - (1 + TOLERANCE) * cost_kwh(short)
    if excess_kwh <= 1e-9:
        return None
    serving = short.scenario["serving"]
    limit = serving["max_starts_per_machine_day"]
    if limit == "none" and not serving["start_j"]:
        return UNEXPLAINED
    if _breaches(longer) < _breaches(short):
        return "worse, but breaks limits less"
    if limit != "none" and longer.starts_per_machine_day < short.starts_per_machine_day:
        return "worse, but keeps starts for later days"
    if excess_kwh < _one_machine_kwh(short):
        return "worse by less than one idle machine"
    if limit != "none" and limit < 1 and longer.scenario["planning"]["horizon_hours"] < 24:
        return "worse, as it chose for days and saw only hours"
    return UNEXPLAINED


def _breaches(run):
    return run.hours_over_limits, run.over_capacity_share


def _one_machine_kwh(run):
    """What the machine with the highest idle draw uses over the run, idle and with one start."""
    serving = run.scenario["serving"]
    pools = [site for site in run.scenario["sites"].values() if site["machines"]]
    idle_w = max(serving["idle_w"] if pool["idle_w"] is None else pool["idle_w"] for pool in pools)
    return (idle_w * run.hours + serving["start_j"] / 3600) / 1000


def findings(seed):
    """What was found for one seed, each with the share by which the longer horizon cost more."""
    with tempfile.TemporaryDirectory() as folder:
        runs = runs_of(seed, Path(folder))
    found = {fault: 0 for run in runs.values() for fault in faults_of_bound(run)}
    for hours in HORIZONS:
        if reason := why_worse(runs[hours], runs[1]):
            long_kwh, short_kwh = cost_kwh(runs[hours]), cost_kwh(runs[1])
            found[reason] = max(found.get(reason, 0), long_kwh / max(short_kwh, 1e-9) - 1)
            shown = f"{long_kwh:.2f} against {short_kwh:.2f} kWh"
            print(f"seed {seed}, {hours} hours ahead: {shown}: {reason}", flush=True)
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--scenarios", type=int, default=1000)
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.scenarios)
    shares = {"no bound": [], "beats its bound": [], UNEXPLAINED: []}
    with ProcessPoolExecutor() as pool:
        for found in pool.map(findings, seeds):
            for finding, share in found.items():
                shares.setdefault(finding, []).append(share)
    show("Scenarios", len(seeds))
    for finding, each in shares.items():
        show(f"  {finding}", f"{len(each)}, to {max(each):+.0%}" if any(each) else len(each))
