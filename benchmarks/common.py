"""What the benchmarks share."""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from controller.inputs.build import build_world
from controller.scenario.loader import load_scenario

ROOT = Path(__file__).parents[1]
# A child's ru_maxrss is never below its parent's, and VmHWM is its own.
_TELLING_ITS_PEAK = """
import atexit, runpy, sys
atexit.register(lambda: print(open("/proc/self/status").read(), file=sys.stderr))
runpy.run_module("sunward", run_name="__main__")
"""


def arguments(description, scenario="large", **options):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("scenario", nargs="?", default=scenario, help="a file or a bundled name")
    for name, default in options.items():
        parser.add_argument(f"--{name}", type=type(default), default=default)
    return parser.parse_args()


def world_of(scenario, changes=None):
    return build_world(load_scenario(scenario, changes))


def timed(work):
    """The result of calling `work`, and the seconds that it took."""
    began = time.perf_counter()
    result = work()
    return result, time.perf_counter() - began


def best_seconds(work, repeats=5):
    """The best of a few runs, so that compiling and noise drop out."""
    return min(timed(work)[1] for _ in range(repeats))


def show(what, value, target=""):
    print(f"{what:<52}{value:>16}  {target and f'target: {target}'}".rstrip(), flush=True)


@contextmanager
def checked_out(commit):
    """Yield a temporary folder that holds the project as it was at a commit."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", commit])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield folder


def sunward_command(*words, code=ROOT):
    """The words and the environment of a command that tells its peak memory as it ends."""
    command = [sys.executable, "-P", "-c", _TELLING_ITS_PEAK, *map(str, words), "--json"]
    return command, os.environ | {"PYTHONPATH": str(code)}


def peak_mb(errors):
    """The peak memory that such a command told on its standard error."""
    return int(re.search(rb"VmHWM:\s*(\d+)", errors)[1]) / 1024


def seconds_and_mb(*words, code=ROOT):
    """A command's JSON, its seconds from start to end, and its peak memory."""
    command, environment = sunward_command(*words, code=code)
    done, seconds = timed(
        lambda: subprocess.run(command, env=environment, capture_output=True, check=True)
    )
    return json.loads(done.stdout), seconds, peak_mb(done.stderr)
