"""The testbed: start and stop against stock Mininet, epochs, repairs and memory. Needs root."""

import re
import subprocess
import sys
import time

import numpy as np
import psutil

from benchmarks.common import ROOT, arguments, show, timed
from benchmarks.testbeds import NAME, running
from controller.scenario.faults import Fault
from emulation.testbed.faults import inject
from emulation.testbed.launcher.running import Testbed
from emulation.testbed.run_folder import RunFolder


def states(testbed, epochs, every_s):
    """A state from each epoch that is seen, for at most a minute per epoch."""
    seen = 0
    deadline = time.monotonic() + 60 * epochs
    while seen < epochs and time.monotonic() < deadline:
        state = testbed.remote.get("/state")
        if state["totals"]["epochs"] > seen:
            seen = state["totals"]["epochs"]
            yield state
        time.sleep(every_s)


def final_totals(testbed):
    """Pause the replay, and return the totals once the requests under way have been counted."""
    testbed.remote.change("PATCH", "/replay", {"paused": True})
    before = None
    while (totals := testbed.remote.get("/state")["totals"]) != before:
        before = totals
        time.sleep(15)  # longer than a request's time-out and a poll of the counters
    return totals


def outage_seconds(testbed):
    """The longest silence in a stream of pings while a link on its path is cut."""
    paths = testbed.remote.get("/plan")["paths"]
    path = max((path for by_server in paths.values() for path in by_server.values()), key=len)
    server = next(wired.server for wired in testbed.spec.wiring.routers if wired.name == path[-1])
    ping = testbed.command_on(path[0], ["ping", "-D", "-i0.02", "-w6", server.address])
    with subprocess.Popen(ping, stdout=subprocess.PIPE, text=True) as pinging:
        time.sleep(1)
        inject(
            testbed.folder, Fault("link", path[len(path) // 2 - 1 :][:2], "down"), testbed.pid_of
        )
        answered = [
            float(at) for at in re.findall(r"\[([\d.]+)\] \d+ bytes", pinging.stdout.read())
        ]
    return np.diff([*answered, time.time()]).max()


def day(scenario, load, hours):
    with running(ROOT, scenario, f"demand.requests_per_client_hour={load}") as lab:
        testbed = Testbed(RunFolder(NAME))
        seen, total_s = timed(lambda: list(states(testbed, hours + 1, 0.5)))
        epoch_s = [
            state["planning_seconds"] + state["rollout_seconds"] for state in seen if state["hour"]
        ]
        totals = final_totals(testbed)
        show(
            f"{totals['epochs']} hours: requests, failed",
            f"{totals['requests']}, {totals['failed_requests']}",
            "none failed",
        )
        show("  seconds per replayed hour", f"{total_s / hours:.1f}")
        show(
            "Last report to last barrier: median, most, s",
            f"{np.median(epoch_s):.2f}, {max(epoch_s):.2f}",
            "about 2",
        )
        show("Memory of all processes, MB", f"{lab.memory_mb():.0f}", "under 4000")
        show("Pings lost to a cut link, s", f"{outage_seconds(testbed):.2f}", "about 1")
    show("up, down, s", f"{lab.up_s:.1f}, {lab.down_s:.1f}")
    return lab.up_s + lab.down_s


def against_stock(scenario, ours_s):
    isolate = ["unshare", "--net", "--pid", "--mount-proc", "--fork", "--kill-child"]
    command = [*isolate, sys.executable, "-m", "benchmarks.stock_mininet", scenario]
    start_s, stop_s = map(
        float, subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.split()
    )
    show("Stock Mininet: start, stop, s", f"{start_s:.1f}, {stop_s:.1f}")
    show("  ours over stock", f"{ours_s / (start_s + stop_s):.2f}", "0.5 or less")


def soak(epochs):
    with running(ROOT, "default", "replay.epoch_seconds=0.01", "demand.requests_per_client_hour=2"):
        testbed = Testbed(RunFolder(NAME))
        controller = psutil.Process(testbed.service("controller").pid)
        sizes = {
            state["totals"]["epochs"]: controller.memory_info().rss / 2**20
            for state in states(testbed, epochs, 1)
        }
        failed = final_totals(testbed)["failed_requests"]
    early = sizes[min(size for size in sizes if size >= epochs // 5)]
    late = sizes[max(sizes)]
    show(f"Controller MB after {epochs // 5} and {epochs} epochs", f"{early:.1f}, {late:.1f}")
    show("  ratio, failed requests", f"{late / early:.3f}, {failed}", "flat")


if __name__ == "__main__":
    options = arguments(__doc__, load=20, hours=24, epochs=1000)
    if options.hours:
        against_stock(options.scenario, day(options.scenario, options.load, options.hours))
    if options.epochs:
        soak(options.epochs)
