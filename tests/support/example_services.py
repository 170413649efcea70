"""The services of examples/services, with the faults and the counts that only tests need."""

import json
import os
import shlex
import socket
import sys
from contextlib import suppress
from time import sleep
from typing import NamedTuple

import psutil

from tests.support.services import reload_haproxy
from tests.support.tools import ROOT, eventually, need, run

# The example's scripts import each other by their bare names.
sys.path.append(str(ROOT / "examples" / "services"))

import machines
import replay
import services

SITES = tuple(replay.SITES)
# This is three times what a whole pool can draw.
BRIGHT_W = 3000


class Served(NamedTuple):
    """A line of a machine's access log. Times are seconds since 1970, to the millisecond."""

    time: float
    client: str
    pool: str
    machine: int
    status: int


class Sent(NamedTuple):
    """A request as its client saw it. The outcome is a status or the name of an error."""

    time: float
    client: str
    outcome: str


class Counts(NamedTuple):
    good: int
    failed: int


def _whole_lines(log):
    """The words of each line, but for one that is still being written."""
    return [line.split() for line in log.read_text().split("\n")[:-1]]


class Services(services.Services):
    """Every meter starts at `supply_w`, whatever the time of day. With None it has the weather.

    The demand stays as it is at `demand_hour` in UTC, if one is given.
    """

    def __init__(self, folder, step_seconds=2, supply_w=BRIGHT_W, demand_hour=None, **options):
        for program in ("haproxy", "nginx", "prometheus", "promtool"):
            need(program)
        super().__init__(folder, step_seconds, **options)
        self._first_supply_w = supply_w
        self._demand_hour = demand_hour

    def _start(self):
        if self._first_supply_w is not None:
            for site in SITES:
                self.fix_supply(site, self._first_supply_w)
        super()._start()
        if self.step_seconds <= 5:
            # A rate reads too low until the scrapes cover its whole step.
            sleep(self.step_seconds * 3 / 4)

    def _start_traffic(self, start, step_seconds):
        if self._demand_hour is not None:
            # A clock whose step never ends stands still.
            start, step_seconds = 3600 * self._demand_hour, float("inf")
        super()._start_traffic(start, step_seconds)

    def _set_meter(self, site, text):
        draft = self.folder / "meters" / f"{site}.new"
        draft.write_text(text)
        draft.replace(draft.with_name(site))

    def fix_supply(self, site, watts=BRIGHT_W):
        self._set_meter(site, str(watts))

    def darken(self, site):
        self.fix_supply(site, 0)

    def silence(self, site):
        self._set_meter(site, "silent")

    def follow_weather(self, site):
        (self.folder / "meters" / site).unlink(missing_ok=True)

    def reading(self, key):
        """What the scenario's query of this name gives now, by site."""
        interval = f"{round(1000 * self.step_seconds)}ms"
        return self.query(replay.SCENARIO["readings"][key].replace("$__interval", interval))

    def stop_prometheus(self):
        self.stop("prometheus")

    def restart_prometheus(self):
        """Start it on the same port and data, and wait until it scrapes again."""
        self.stop_prometheus()
        self.start_prometheus()
        self.wait_for_scrapes()

    def haproxy(self, command):
        with socket.socket(socket.AF_UNIX) as admin:
            admin.settimeout(10)
            admin.connect(str(self.haproxy_socket))
            admin.sendall(f"{command}\n".encode())
            with admin.makefile() as answer:
                return answer.read()

    def _server_column(self, name):
        header, *rows = self.haproxy("show stat -1 4 -1").strip().splitlines()
        column = header.split(",").index(name)
        values = {client: {} for client in SITES}
        for cells in (row.split(",") for row in rows):
            values[cells[0]][cells[1]] = cells[column]
        return values

    def weights(self):
        """HAProxy's weights, by client and then by pool."""
        return {
            client: {pool: int(weight) for pool, weight in pools.items()}
            for client, pools in self._server_column("uweight").items()
        }

    def states(self):
        """HAProxy's word for each server, such as UP or DRAIN, by client and then by pool."""
        return self._server_column("status")

    def is_up(self, pool):
        """Whether HAProxy holds the pool to be up for every client."""
        return all(pools[pool].startswith("UP") for pools in self.states().values())

    def _haproxy_worker(self):
        with suppress(OSError, IndexError):
            return self.haproxy("show info").split("\nPid: ")[1].split()[0]
        return None

    def reload_haproxy(self):
        """Reload it seamlessly, and wait for the new worker, which has the configured weights."""
        master = self.processes["haproxy"]
        old = eventually(self._haproxy_worker)
        reload_haproxy(master)
        eventually(lambda: self._haproxy_worker() not in (old, None))

    def kill_pool(self, site):
        """End its front and its machines at once, as a power cut would. No plan revives it."""
        pool = self.pools[site]
        with machines.locked(pool):
            folders = (pool / "front", *machines.machines_of(pool))
            masters = [psutil.Process(pid) for pid in map(machines.pid_of, folders) if pid]
            killed = [*masters, *(worker for master in masters for worker in master.children())]
            for process in killed:
                process.kill()
            eventually(lambda: all(map(_has_ended, killed)))

    def revive_pool(self, site):
        """Start its front and all its machines. HAProxy's checks find it a second later."""
        self.start_pool(site)

    def running_machines(self):
        return {
            site: sum(1 for machine in machines.machines_of(pool) if machines.pid_of(machine))
            for site, pool in self.pools.items()
        }

    def machine_ids(self):
        """The machines' process IDs, which show even a stop that a start has followed."""
        every = (machine for pool in self.pools.values() for machine in machines.machines_of(pool))
        return set(filter(None, map(machines.pid_of, every)))

    def run_on_plan(self, machines_by_pool):
        """Run the command in Sunward's place."""
        plan = {"version": 1, "stage": "start", "machines": machines_by_pool, "shares": {}}
        return run(*shlex.split(self.on_plan), input=json.dumps(plan))

    def served(self, since=0, until=float("inf")):
        """The requests in the machines' access logs, in the order of time."""
        requests = (
            Served(float(time), client, pool, int(machine), int(status))
            for log in self.folder.glob("pools/*/machine-*/access.log")
            for time, client, pool, machine, status in _whole_lines(log)
        )
        return sorted(request for request in requests if since <= request.time < until)

    def sent(self, since=0, until=float("inf")):
        """The traffic's requests that have ended, by the time at which they were sent."""
        lines = _whole_lines(self.folder / "logs" / "traffic.log")
        requests = (Sent(float(time), client, outcome) for time, client, outcome in lines)
        return [request for request in requests if since <= request.time < until]

    def counts(self, since=0, until=float("inf")):
        outcomes = [request.outcome for request in self.sent(since, until)]
        good = outcomes.count("200")
        return Counts(good, len(outcomes) - good)

    def leftovers(self):
        """The processes that work in the folder. After the `with` block there should be none."""
        return [
            process
            for process in psutil.process_iter(["cwd"])
            if process.pid != os.getpid()
            and f"{process.info['cwd']}/".startswith(f"{self.folder}/")
        ]


def _has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True
