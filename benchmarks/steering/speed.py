"""How fast readings become weights, with a real Prometheus and a real HAProxy."""

import asyncio
import re
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager, suppress
from functools import partial
from statistics import median
from typing import NamedTuple

import numpy as np
import psutil

from benchmarks.common import show
from benchmarks.steering.daemon import (
    BEGINS_S,
    DAY_S,
    QUERIES,
    STEP_S,
    Sites,
    Took,
    in_a_new_process,
    own_peak_mb,
    steering,
)
from controller.backends.services.command import run_command
from controller.backends.services.haproxy import Haproxy
from controller.backends.services.prometheus import Access, Prometheus
from controller.daemon.steer import Outputs


def program(name):
    if path := shutil.which(name) or shutil.which(name, path="/usr/sbin"):
        return path
    raise SystemExit(f"The part `speed` needs {name}. Install it, or give --parts memory.")


@contextmanager
def running(words, log, is_ready):
    """Run a server, and yield its process once `is_ready` says so."""
    with log.open("wb") as output, subprocess.Popen(words, stdout=output, stderr=output) as process:
        try:
            deadline = time.monotonic() + 60
            while not is_ready():
                if process.poll() is not None or time.monotonic() > deadline:
                    raise SystemExit(f"{words[0]} did not start:\n{log.read_text()[-2000:]}")
                time.sleep(0.05)
            yield psutil.Process(process.pid)
        finally:
            process.terminate()


def backfill(folder, sites, past_days, steps):
    """Give Prometheus a sample a minute, through the past and all steps that will be played."""
    times = np.arange(BEGINS_S - past_days * DAY_S - 3600, BEGINS_S + (steps + 30) * STEP_S, STEP_S)
    stamps = times.astype(int).tolist()
    metrics = {
        "supply_w": sites.supply_w(times),
        "requests_total": (sites.requests_per_s(times) * STEP_S).round().cumsum(axis=0),
        "machines_ready": sites.machines_ready(times[times >= BEGINS_S - 3600]),
    }
    source = folder / "past.txt"
    with source.open("w") as file:
        for metric, table in metrics.items():
            for site, values in zip(sites.names, table.T, strict=True):
                samples = zip(values.tolist(), stamps[-len(values) :], strict=True)
                file.writelines(f'{metric}{{site="{site}"}} {v} {at}\n' for v, at in samples)
        file.write("# EOF\n")
    # promtool reads the whole file again for each block, and a block is two hours by default.
    create = ["tsdb", "create-blocks-from", "--max-block-duration=9000h", "openmetrics"]
    words = [program("promtool"), *create, source, folder / "data"]
    subprocess.run(words, check=True, stdout=subprocess.DEVNULL)
    source.unlink()


@contextmanager
def real_prometheus(folder):
    config, log = folder / "prometheus.yml", folder / "prometheus.log"
    config.write_text("{}")
    words = [
        program("prometheus"),
        f"--config.file={config}",
        "--web.listen-address=127.0.0.1:0",
        f"--storage.tsdb.path={folder / 'data'}",
        "--storage.tsdb.retention.time=100y",
    ]
    with running(words, log, lambda: "Server is ready" in log.read_text()) as process:
        address = re.search(r'msg="Listening on".* address=(\S+)', log.read_text())[1]
        yield f"http://{address}", process


@contextmanager
def real_haproxy(folder, names):
    """Every client has a backend of all pools. With no checks and no traffic, none is called."""
    config, admin = folder / "haproxy.cfg", folder / "admin.sock"
    lines = [
        f"global\n maxconn 200\n nbthread 1\n stats socket {admin} level admin",
        "defaults\n mode http\n timeout connect 2s\n timeout client 10s\n timeout server 10s",
        f"frontend unused\n bind {folder / 'unused.sock'}",
    ]
    for client in names:
        lines.append(f"backend {client}\n balance roundrobin")
        lines += [
            f" server {pool} {folder / 'pool.sock'} weight {100 if pool == client else 1}"
            for pool in names
        ]
    config.write_text("\n".join(lines) + "\n")

    def answers():
        with suppress(OSError), socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(5)
            connection.connect(str(admin))
            connection.sendall(b"show cli level\n")
            return connection.recv(100)

    words = [program("haproxy"), "-db", "-f", config]
    with running(words, folder / "haproxy.log", answers) as process:
        yield str(admin), process


class TimedPrometheus(Prometheus):
    """Notes the first query of the supply, with which the booking of the last step begins."""

    first_asked = None

    def query_range(self, query, *points):
        if query == QUERIES["supply_w"] and self.first_asked is None:
            self.first_asked = Took.so_far()
        return super().query_range(query, *points)


class TimedHaproxy(Haproxy):
    last_set, weights_set = None, 0

    async def set_weights(self, weights):
        await super().set_weights(weights)
        self.last_set = Took.so_far()
        self.weights_set += len(weights)


class TimedStep(NamedTuple):
    to_weights: Took | None
    whole: Took
    weights: int


async def timed_step(daemon, prometheus, haproxy):
    await daemon.step_done()
    began, ended = prometheus.first_asked, Took.so_far()
    to_weights = haproxy.last_set and haproxy.last_set.since(began)
    step = TimedStep(to_weights, ended.since(began), haproxy.weights_set)
    prometheus.first_asked, haproxy.last_set, haproxy.weights_set = None, None, 0
    daemon.note_problems()
    return step


def cpu_s(processes):
    return np.array([sum(process.cpu_times()[:2]) for process in processes])


async def cpu_shares(daemon, processes, minutes):
    """Each process's share of a core over real minutes, with a scrape every 15 seconds."""
    before, began = cpu_s(processes), time.perf_counter()
    for scrape in range(1, 4 * minutes + 1):
        await daemon.read("/metrics")
        await asyncio.sleep(began + 15 * scrape - time.perf_counter())
    return (cpu_s(processes) - before) / (time.perf_counter() - began)


def show_took(what, took, target=""):
    figures = f"{took.wall_s:.2f} s, {took.wall_s / STEP_S:.3f} of a step, CPU {took.cpu_s:.2f} s"
    show(what, figures, target)


def show_spread(what, tooks, target=""):
    for name, pick in (("median", median), ("worst", max)):
        show_took(f"{what}, {name}", Took(*map(pick, zip(*tooks, strict=True))), target)


async def time_steps(options, folder, url, admin, server_ids):
    scenario = Sites(options.sites).scenario(folder, options.past_days)
    prometheus, haproxy = TimedPrometheus(Access(url)), TimedHaproxy(admin)
    outputs = Outputs([haproxy], partial(run_command, "cat > /dev/null"))
    processes = [psutil.Process(), *map(psutil.Process, server_ids)]
    async with steering(scenario, prometheus, outputs, folder) as daemon:
        before_s = cpu_s(processes)
        first = await timed_step(daemon, prometheus, haproxy)
        _, prometheus_s, _ = cpu_s(processes) - before_s
        show_took("First step, to weights", first.to_weights)
        show_took("First step, the whole epoch", first.whole)
        show("Prometheus in that step", f"CPU {prometheus_s:.2f} s")
        # The daemon gives up a past that comes too slowly, which would flatter the times.
        show("What it gave up of the past", " ".join(daemon.meters.notes) or "nothing")
        show("Peak memory by then", f"{own_peak_mb():.0f} MB")
        steps = []
        # A skip wakes the pollers, so its lead decides where their rhythm meets the step.
        for lead_s in np.random.default_rng(1).uniform(1, 2.5, options.steps):
            daemon.skip_to_next_step(lead_s)
            steps.append(await timed_step(daemon, prometheus, haproxy))
        to_weights = [step.to_weights for step in steps if step.to_weights]
        show("Steps that changed a weight", f"{len(to_weights)} of {len(steps)}")
        show("Weights set in a step, median", f"{median(step.weights for step in steps):.0f}")
        show_spread("Readings to weights", to_weights, "under 0.1")
        show_spread("The whole epoch", [step.whole for step in steps])
        if options.real_minutes:
            shares = await cpu_shares(daemon, processes, options.real_minutes)
            for name, share in zip(("The daemon", "Prometheus", "HAProxy"), shares, strict=True):
                show(f"{name}'s share of a core, in real time", f"{share:.1%}")
        show("Peak memory", f"{own_peak_mb():.0f} MB")
        show("Problems", ", ".join(sorted(daemon.problems)) or "none")


def speed(options, folder):
    sites, steps = Sites(options.sites), options.steps + options.real_minutes
    backfill(folder, sites, options.past_days, steps)
    with (
        real_prometheus(folder) as (url, prometheus),
        real_haproxy(folder, sites.names) as (admin, haproxy),
    ):
        in_a_new_process(time_steps, options, folder, url, admin, [prometheus.pid, haproxy.pid])
