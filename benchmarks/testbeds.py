"""A running testbed of any commit, and what is measured on it. Needs root."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

from benchmarks.common import timed
from controller.daemon.web.remote import Remote

NAME = f"benchmark-{os.getpid()}"
WARM_UP_S = 10
CACHES_ON_THE_WAY = 6


def command(verb, *words):
    return [sys.executable, "-P", "-m", "sunward", verb, f"--name={NAME}", *words]


def sunward(code, *words):
    environment = os.environ | {"PYTHONPATH": str(code)}
    return subprocess.run(command(*words), env=environment, check=True, capture_output=True).stdout


@dataclass
class Lab:
    code: Path
    status: dict
    up_s: float
    down_s: float | None = None

    def get(self, route):
        return Remote(self.status["url"]).get(route)

    def run(self, host, *words, on_server=False):
        flags = ["--server"] if on_server else []
        return sunward(self.code, "exec", *flags, host, "--", *words)

    def processes(self):
        return psutil.Process(self.status["controller_pid"]).parent().children(recursive=True)

    def memory_mb(self):
        """The testbed's memory as proportional set size, which counts shared pages once."""
        return sum(process.memory_full_info().pss for process in self.processes()) / 2**20

    def cpu_seconds(self):
        found = dict.fromkeys(("ovs-vswitchd", "routers", "edge", "controller"), 0)
        for process in self.processes():
            for name in found.keys() & {word.rpartition(".")[2] for word in process.cmdline()}:
                found[name] += sum(process.cpu_times()[:2])
        return found


@contextmanager
def running(code, scenario, *changes):
    sets = (f"--set={change}" for change in changes)
    try:
        output, up_s = timed(
            lambda: sunward(code, "up", scenario, "--detach", "--json", "--port=0", *sets)
        )
        lab = Lab(code, json.loads(output), up_s)
        yield lab
    finally:
        _, down_s = timed(lambda: sunward(code, "down"))
    lab.down_s = down_s


def requests_per_second(code, scenario, seconds):
    """The requests served a second when more are offered than the machine can serve, and a note."""
    with running(code, scenario, "demand.requests_per_client_hour=2000") as lab:
        readings = []
        for wait_s in (WARM_UP_S, seconds):
            time.sleep(wait_s)
            readings.append((lab.get("/state")["totals"], time.monotonic(), lab.cpu_seconds()))
    (before, began, cpu_before), (after, ended, cpu_after) = readings
    shares = ", ".join(
        f"{name} {(cpu_after[name] - before_s) / (ended - began):.0%}"
        for name, before_s in cpu_before.items()
    )
    rate = (after["requests"] - before["requests"]) / (ended - began)
    return rate, f"{after['failed_requests']} failed. Of a core: {shares}"


def rollout_seconds(code, scenario, hours):
    """The median seconds from an epoch's last report to its last barrier, and a note."""
    found = {}
    deadline = time.monotonic() + 60 * hours
    with running(code, scenario, "demand.requests_per_client_hour=20") as lab:
        while len(found) <= hours and time.monotonic() < deadline:
            state = lab.get("/state")
            found[state["hour"]] = state["planning_seconds"], state["rollout_seconds"]
            time.sleep(2)
    parts = np.array(list(found.values())[1:])
    seconds = parts.sum(axis=1)
    planning_s = np.median(parts[:, 0])
    return np.median(seconds), f"at most {seconds.max():.2f} s. Planning takes {planning_s:.2f} s."


@contextmanager
def serving_a_file(code, megabytes):
    """Yield a testbed that serves a file, and a client and a server with six caches between."""
    with tempfile.TemporaryDirectory() as folder:
        with Path(folder, "file").open("wb") as file:
            for _ in range(megabytes):
                file.write(os.urandom(10**6))
        with running(code, "default", f"content.folder={folder}", "replay.paused=true") as lab:
            paths = [path for ways in lab.get("/plan")["paths"].values() for path in ways.values()]
            client, *_, server = next(path for path in paths if len(path) == CACHES_ON_THE_WAY)
            lab.run(client, "curl", "-sfI", f"http://{server}/file")  # the origin hashes it once
            yield lab, client, server


def download_mbit_s(lab, client, server, query=""):
    """The rate at which a client downloads the file. A new `query` makes it one no cache has."""
    url = f"http://{server}/file?{query}"
    return (
        float(lab.run(client, "curl", "-sf", "-o/dev/null", "-w%{speed_download}", url)) * 8 / 1e6
    )


def iperf3_mbit_s(lab, client, server):
    lab.run(server, "iperf3", "--server", "--one-off", "--daemon", on_server=True)
    found = json.loads(lab.run(client, "iperf3", "-c", server, "--reverse", "--time=4", "--json"))
    return found["end"]["sum_received"]["bits_per_second"] / 1e6
