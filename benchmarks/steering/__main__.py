"""How fast `sunward steer` turns readings into weights, and whether its memory stays flat.

Both parts run the whole daemon in steps of a minute, on a clock that skips its idle time. `speed`
has a real Prometheus and a real HAProxy, and `memory` has stand-ins for them in its own process.
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.common import show, timed
from benchmarks.steering.memory import memory
from benchmarks.steering.speed import speed

PARTS = {"speed": speed, "memory": memory}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    add("--sites", type=int, default=100, help="for speed")
    add("--steps", type=int, default=30, help="how many are timed, after the first")
    add("--past-days", type=int, default=28, help="how far back the first step reads")
    add("--real-minutes", type=int, default=2, help="how long the share of a core is measured")
    add("--memory-sites", type=int, default=20, help="100 take four times as long")
    add("--memory-steps", type=int, default=10_000, help="200 or more")
    options = parser.parse_args()
    if options.steps < 1 or options.memory_steps < 200:
        parser.error("Give --steps 1 or more, and --memory-steps 200 or more.")
    for name in options.parts:
        with tempfile.TemporaryDirectory() as folder:
            _, seconds = timed(partial(PARTS[name], options, Path(folder)))
        show(f"The part `{name}` took", f"{seconds:.0f} s")


if __name__ == "__main__":
    main()
