"""What stepping a simulation costs, as a ratio to `simulate`. Times are the processor's.

The stepper is given the answers of the scenario's own serving policy, and must end with the same
result. The two take many short turns, so that a slow spell of the processor slows them alike.
Each ratio is the median of the turns, with its quartiles.
"""

import os
import statistics
import time
from functools import partial
from pathlib import Path

import sunward
from benchmarks.common import arguments, show
from controller.planning.serving import SERVING

MINUTES = {"weather.step_minutes": 5, "planning.interval_minutes": 15}


def stepped(scenario):
    serve, stepper = SERVING[scenario.serving.policy], sunward.stepper(scenario)
    while not stepper.done:
        stepper.step(serve(stepper.situation, stepper.reach))
    return stepper.result()


def with_seconds(run, scenario):
    began = time.process_time()
    return run(scenario), time.process_time() - began


def both_seconds(scenario):
    simulated, alone_s = with_seconds(partial(sunward.simulate, progress=False), scenario)
    result, stepped_s = with_seconds(stepped, scenario)
    if result != simulated:
        raise SystemExit("The stepper's result differs from the simulation's.")
    return alone_s, stepped_s


def cases(fleet):
    yield "default, `home`", "default", {"weather.hours": 500}
    yield "default, `nearest`", "default", {"weather.hours": 500, "serving.policy": "nearest"}
    yield "cdn, `follow`", "cdn", {"weather.hours": 168}
    yield "cdn, `nearest`", "cdn", {"weather.hours": 168, "serving.policy": "nearest"}
    yield "cdn, `follow` every 15 minutes", "cdn", {"weather.hours": 48} | MINUTES
    if fleet.exists():
        yield "The fleet, `follow`", fleet, {"weather.hours": 168}
    else:
        print(f"There is no {fleet}, so the fleet is left out.")


def main(options):
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    for name, source, changes in cases(Path(options.scenario)):
        scenario = sunward.load_scenario(source, changes)
        both_seconds(sunward.load_scenario(scenario, {"weather.hours": 3}))  # This compiles.
        rounds = [both_seconds(scenario) for _ in range(options.rounds)]
        low, median, high = statistics.quantiles(stepped / alone for alone, stepped in rounds)
        spread = f"{median:.2f} ({low:.2f} to {high:.2f})"
        alone_s = statistics.median(alone_s for alone_s, _ in rounds)
        show(f"{name}: {alone_s:.2f} s alone", f"{spread:>20}", "1.2 or less")


if __name__ == "__main__":
    fleet = Path(os.environ.get("SUNWARD_DATA", "."), "fleet/scenario.toml")
    main(arguments(__doc__, fleet, rounds=15))
