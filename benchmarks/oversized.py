"""How long each oversized input takes to be refused, under a cap on memory."""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.common import ROOT, arguments, checked_out, timed

CAP_BYTES = 2 * 10**9
ROUTERS = 9_999
HUNG_S = 280


def _scenario(folder, text):
    (folder / "scenario.toml").write_text(text)
    return ["simulate", "scenario.toml"]


def long_key(folder):
    return _scenario(folder, ".".join("a" * 30_000) + " = 1\n")


def unclosed_heading(folder, characters=60_000):
    return _scenario(folder, f"[sites.{'a ' * (characters // 2)}\n")


def large_sweep(folder):
    return ["sweep", "--over=routing.alpha=0:0.9999:0.0001", "--repeat=20"]


def large_map(folder):
    """Write a scenario whose map is a tree, in which every router has up to four below it."""
    rows = (f"r{(router - 1) // 4},r{router}\n" for router in range(1, ROUTERS))
    (folder / "map.csv").write_text("source,target\n" + "".join(rows))
    return _scenario(folder, 'network.topology = "map.csv"\nsupply.capacity = 0\n')


def under_the_cap(words, folder, code=ROOT, limit_s=120):
    """Run a command with limits on its memory and its CPU time.

    Time on the clock is a poor limit, since on a busy machine a quick refusal can wait for minutes.
    """

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES))
        resource.setrlimit(resource.RLIMIT_CPU, (limit_s, limit_s))

    command = [sys.executable, "-P", "-m", "sunward", *words]
    options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(code)}, "timeout": HUNG_S}
    return subprocess.run(command, capture_output=True, text=True, preexec_fn=cap, **options)


def _refusal(make, code):
    with tempfile.TemporaryDirectory() as folder:
        words = make(Path(folder))
        done, seconds = timed(lambda: under_the_cap(words, folder, code))
    return seconds, "refused" if done.returncode == 2 else "not refused"


def main(commit):
    with checked_out(commit) as old:
        for code in (old, ROOT):  # so that neither is timed while Python compiles it
            under_the_cap(["check"], code, code)
        print(f"{'':<18}{commit[:10]:>22}{'Now':>22}{'Ratio':>8}  Target: refused within 3 s")
        for make in (long_key, unclosed_heading, large_sweep, large_map):
            then, now = (_refusal(make, code) for code in (old, ROOT))
            cells = "".join(
                f"{f'{verdict}, {seconds:.1f} s':>22}" for seconds, verdict in (then, now)
            )
            print(f"{make.__name__.replace('_', ' '):<18}{cells}{now[0] / then[0]:>8.2f}")


if __name__ == "__main__":
    main(arguments(__doc__, commit="b1f4fe7").commit)
