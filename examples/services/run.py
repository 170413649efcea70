"""Runs HAProxy, Prometheus, three pools, their meters and some traffic, until Ctrl-C."""

import argparse
import os
import shlex
import signal
import time
from pathlib import Path

from replay import REAL_STEP_SECONDS
from services import Services

SUNWARD_PORT = 8490

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path, help="a new folder, or that of an earlier run")
parser.add_argument(
    "--step-seconds",
    type=float,
    default=REAL_STEP_SECONDS,
    help="replay a step in so many seconds, and give Sunward the same (default: %(default)s)",
)
parser.add_argument("--minutes", type=float, default=120, help="end after (default: %(default)s)")
parser.add_argument("--prometheus-port", type=int, default=9490, help="(default: %(default)s)")
parser.add_argument("--sunward-port", type=int, default=SUNWARD_PORT, help="(default: %(default)s)")
options = parser.parse_args()
if not 1 <= options.step_seconds <= REAL_STEP_SECONDS:
    parser.error(f"--step-seconds must be from 1 to {REAL_STEP_SECONDS}")


def describe(services: Services) -> str:
    scenario = os.path.relpath(services.scenario)
    steer = ["sunward", "steer", scenario, "--prometheus", services.prometheus_url]
    if options.step_seconds != REAL_STEP_SECONDS:
        steer += ["--step-seconds", f"{options.step_seconds:g}"]
    if options.sunward_port != SUNWARD_PORT:
        steer += ["--port", str(options.sunward_port)]
    on_plan = shlex.quote(str(options.folder / "on-plan"))
    acting = ["--haproxy", str(options.folder / "haproxy.sock"), "--on-plan", on_plan]
    return (
        f"Prometheus is at {services.prometheus_url}, with a made-up past. To steer:\n"
        f"  {shlex.join(steer)} \\\n    {shlex.join(acting)}\n"
        f"Ctrl-C stops everything, as does the end of {options.minutes:g} minutes."
    )


# A signal is only noted, so that none can cut the start or the clean-up short.
signals = []
for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
    signal.signal(number, lambda received, _: signals.append(received))

try:
    with Services(past=True, **vars(options)) as services:
        print(describe(services), flush=True)
        while not signals and services.processes["traffic"].poll() is None:
            services.check()
            time.sleep(0.2)
except (RuntimeError, OSError) as error:
    raise SystemExit(str(error)) from None
