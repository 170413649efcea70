"""What stepping and a policy's memory cost, as ratios to `simulate`. Times are the processor's.

The stepper is given the answers of the scenario's own serving policy, and must end with the same
figures. The two take many short turns, so that a slow spell of the processor slows them alike.
Each ratio is the median of the turns, with its quartiles.
"""

import os
import statistics
import time
from functools import partial
from pathlib import Path

import numpy as np

import sunward
from benchmarks.common import arguments, show
from controller.planning.serving import SERVING
from sunward.policy import follow

MINUTES = {"weather.step_minutes": 5, "planning.interval_minutes": 15}
MEMORIES = {
    "one number": 0.5,
    "an array of 10,000": np.zeros(10_000),
    "a dict of 10,000": dict.fromkeys(range(10_000), 0.5),
    "an array of 15 MiB": np.zeros(15 << 17),
}
simulated = partial(sunward.simulate, progress=False)


def stepped(scenario):
    serve, stepper = SERVING[scenario.serving.policy], sunward.stepper(scenario)
    while not stepper.done:
        stepper.step(serve(stepper.situation, stepper.reach))
    return stepper.result()


def with_seconds(run):
    began = time.process_time()
    return run(), time.process_time() - began


def show_ratio(name, baseline, run, rounds, target=""):
    baseline(), run()  # This compiles.
    times = []
    for _ in range(rounds):
        (expected, baseline_s), (result, seconds) = with_seconds(baseline), with_seconds(run)
        if result.hourly != expected.hourly:
            raise SystemExit(f"{name}: the two runs give other figures.")
        times.append((baseline_s, seconds))
    low, median, high = statistics.quantiles(seconds / baseline_s for baseline_s, seconds in times)
    alone_s = statistics.median(baseline_s for baseline_s, _ in times)
    show(f"{name}: {alone_s:.2f} s alone", f"{median:.2f} ({low:.2f} to {high:.2f})", target)


def remembering(value):
    def policy(situation, reach):
        situation.memory.setdefault("kept", value)
        return follow(situation, reach)

    return policy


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
        runs = partial(simulated, scenario), partial(stepped, scenario)
        show_ratio(name, *runs, options.rounds, "1.2 or less")
    day = sunward.load_scenario("cdn", {"weather.hours": 24})
    for name, value in MEMORIES.items():
        mine = {"serving.policy": "mine"}
        scenario = sunward.load_scenario(day, mine, plugins={"mine": remembering(value)})
        runs = partial(simulated, day), partial(simulated, scenario)
        show_ratio(f"Remembering {name}", *runs, options.rounds)


if __name__ == "__main__":
    fleet = Path(os.environ.get("SUNWARD_DATA", "."), "fleet/scenario.toml")
    main(arguments(__doc__, fleet, rounds=15))
