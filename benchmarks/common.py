"""What the benchmarks share."""

import argparse
import time

from controller.scenario.loader import load_scenario
from controller.world.build import build_world


def arguments(description, scenario="large", **options):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("scenario", nargs="?", default=scenario, help="a file or a bundled name")
    for name, default in options.items():
        parser.add_argument(f"--{name}", type=type(default), default=default)
    return parser.parse_args()


def world_of(scenario, changes=None):
    return build_world(load_scenario(scenario, changes))


def timed(work):
    """Its result, and its seconds."""
    began = time.perf_counter()
    result = work()
    return result, time.perf_counter() - began


def best_seconds(work, repeats=5):
    """The best of a few runs, so that compiling and noise drop out."""
    return min(timed(work)[1] for _ in range(repeats))


def show(what, value, target=""):
    print(f"{what:<52}{value:>16}  {target and f'target: {target}'}".rstrip(), flush=True)
