"""Fills in the templates, and starts and stops the programs that Sunward steers."""

import fcntl
import json
import re
import shlex
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import Self
from urllib.parse import urlencode

import machines
from replay import REAL_STEP_SECONDS, SCENARIO_FILE, SITES

HERE = Path(__file__).resolve().parent
RULES = HERE.parents[1] / "deploy" / "prometheus" / "rules.yml"


def fill(template: str, target: Path, **values: object) -> None:
    text = (HERE / template).read_text()
    target.write_text(re.sub(r"@(\w+)@", lambda name: str(values[name[1]]), text))


def listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Services:
    """Everything runs within a `with` block, and keeps its files in `folder`.

    A port of 0 is any free one. The traffic ends after `minutes`.
    """

    def __init__(
        self,
        folder: Path,
        step_seconds: float = REAL_STEP_SECONDS,
        past: bool = False,
        minutes: float = 10,
        prometheus_port: int = 0,
        sunward_port: int = 0,
    ) -> None:
        self.folder = Path(folder).resolve()
        self.step_seconds = step_seconds
        self.past = past
        self.minutes = minutes
        self.prometheus_port = prometheus_port
        self.sunward_port = sunward_port
        self.scenario = SCENARIO_FILE
        self.haproxy_socket = self.folder / "haproxy.sock"
        self.on_plan = shlex.quote(str(self.folder / "on-plan"))
        self.pools = {site: self.folder / "pools" / site for site in SITES}
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self._undo = ExitStack()

    @property
    def prometheus_url(self) -> str:
        return f"http://127.0.0.1:{self.prometheus_port}"

    def __enter__(self) -> Self:
        try:
            self._claim_folder()
            self._configure()
            self._start()
        except BaseException:
            self._undo.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._undo.close()

    def _claim_folder(self) -> None:
        """Clear what an earlier run left, but never a folder that holds something else."""
        self.folder.mkdir(parents=True, exist_ok=True)
        lock_file = self.folder / "services.lock"
        if any(self.folder.iterdir()) and not lock_file.exists():
            raise RuntimeError(f"{self.folder} holds other files. Give a new folder.")
        lock = self._undo.enter_context(lock_file.open("w"))
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise RuntimeError(f"The example is running in {self.folder} already.") from None
        for name in ("logs", "meters", "pools", "tsdb"):
            shutil.rmtree(self.folder / name, ignore_errors=True)
            (self.folder / name).mkdir()

    def _reserve(self, port: int = 0) -> int:
        """A socket that is bound and never listens keeps a port free while its server is off."""
        holder = self._undo.enter_context(socket.socket())
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            holder.bind(("127.0.0.1", port))
        except OSError as error:
            raise RuntimeError(f"Port {port} cannot be used: {error.strerror}.") from None
        return int(holder.getsockname()[1])

    def _configure(self) -> None:
        self.prometheus_port = self._reserve(self.prometheus_port)
        self.sunward_port = self.sunward_port or self._reserve()
        self.haproxy_port = self._reserve()
        self.meters_port = self._reserve()
        values = {
            "haproxy_port": self.haproxy_port,
            "haproxy_metrics_port": self._reserve(),
            "meters_port": self.meters_port,
            "sunward_port": self.sunward_port,
            "scrape_ms": round(1000 * min(self.step_seconds / 8, 2)),
            **{f"{site}_port": self._configure_pool(site) for site in SITES},
        }
        for name in ("haproxy.cfg", "prometheus.yml"):
            fill(name, self.folder / name, **values)
        shutil.copyfile(RULES, self.folder / "rules.yml")
        # These flags keep Python from loading any package, so that the command starts quickly.
        command = [sys.executable, "-I", "-S", str(HERE / "machines.py"), str(self.folder)]
        (self.folder / "on-plan").write_text(f"#!/bin/sh\nexec {shlex.join(command)}\n")
        (self.folder / "on-plan").chmod(0o755)

    def _configure_pool(self, site: str) -> int:
        servers = []
        for number in range(1, SITES[site]["machines"] + 1):
            machine = self.pools[site] / f"machine-{number}"
            port = self._configure_nginx("machine.conf", machine, pool=site, number=number)
            servers.append(f"server 127.0.0.1:{port} max_fails=0;")
        front = self.pools[site] / "front"
        return self._configure_nginx("front.conf", front, machines="\n        ".join(servers))

    def _configure_nginx(self, template: str, nginx: Path, **values: object) -> int:
        port = self._reserve()
        nginx.mkdir(parents=True)
        (nginx / "port").write_text(str(port))
        fill(template, nginx / "nginx.conf", port=port, **values)
        return port

    def _start(self) -> None:
        clock = (time.time(), self.step_seconds)
        if self.past:
            self._backfill(*clock)
        # Prometheus goes first, as it waits five seconds before it scrapes anything.
        self.start_prometheus()
        self._script("meters", self.folder, self.meters_port, *clock)
        for site in SITES:
            self._undo.callback(self.stop_pool, site)
            self.start_pool(site)
        self._launch("haproxy", "haproxy", "-W", "-f", "haproxy.cfg")
        self.wait_until(lambda: listens(self.haproxy_port), "HAProxy to listen")
        self._start_traffic(*clock)
        self.wait_for_scrapes()

    def _start_traffic(self, start: float, step_seconds: float) -> None:
        self._script("traffic", self.haproxy_port, self.minutes, start, step_seconds)

    def _backfill(self, start: float, step_seconds: float) -> None:
        self._finish(self._script("past", start, step_seconds))
        # promtool reads the whole file once for each block, which by default holds two hours.
        command = "promtool tsdb create-blocks-from --max-block-duration=2000h openmetrics"
        self._finish(self._launch("promtool", *command.split(), "logs/past.log", "tsdb"))
        (self.folder / "logs" / "past.log").unlink()

    def start_prometheus(self) -> None:
        self._launch(
            "prometheus",
            "prometheus",
            "--config.file=prometheus.yml",
            f"--web.listen-address=127.0.0.1:{self.prometheus_port}",
            "--storage.tsdb.path=tsdb",
            # The default of 15 days would drop half of the past.
            "--storage.tsdb.retention.time=64d",
        )

    def start_pool(self, site: str) -> None:
        pool = self.pools[site]
        with machines.locked(pool):
            for nginx in (*machines.machines_of(pool), pool / "front"):
                machines.start(nginx)

    def stop_pool(self, site: str) -> None:
        pool = self.pools[site]
        with machines.locked(pool):
            for nginx in (pool / "front", *machines.machines_of(pool)):
                machines.stop(nginx)

    def _script(self, name: str, *arguments: object) -> str:
        return self._launch(name, sys.executable, HERE / f"{name}.py", *arguments)

    def _launch(self, name: str, *command: object) -> str:
        """A session of its own spares a program the Ctrl-C, so that all can stop in order."""
        with (self.folder / "logs" / f"{name}.log").open("a") as log:
            self.processes[name] = subprocess.Popen(
                list(map(str, command)),
                cwd=self.folder,
                env=machines.ENVIRONMENT,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        self._undo.callback(self.stop, name)
        return name

    def _finish(self, name: str) -> None:
        self.processes[name].wait()
        self.check()
        del self.processes[name]

    def stop(self, name: str) -> None:
        if process := self.processes.pop(name, None):
            process.terminate()
            try:
                process.wait(timeout=15)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()

    def check(self) -> None:
        for name, process in self.processes.items():
            if process.poll():
                raise RuntimeError(f"{name} failed. See {self.folder}/logs/{name}.log.")

    def wait_until(self, holds: Callable[[], object], what: str) -> None:
        def holds_with_all_running() -> object:
            self.check()
            return holds()

        machines.wait_until(holds_with_all_running, what, seconds=60, every=0.1)

    def wait_for_scrapes(self) -> None:
        """Wait until the meters and HAProxy have been scraped twice, which a rate needs."""
        since = time.time()

        def scraped() -> bool:
            window_ms = 1 + round(1000 * (time.time() - since))
            with suppress(OSError, HTTPException):
                jobs = self.query(f'sum_over_time(up{{job!="sunward"}}[{window_ms}ms]) >= 2', "job")
                return len(jobs) == 2
            return False

        self.wait_until(scraped, "Prometheus to scrape")

    def query(self, promql: str, label: str = "site") -> dict[str, float]:
        with closing(HTTPConnection("127.0.0.1", self.prometheus_port, timeout=10)) as connection:
            connection.request("GET", "/api/v1/query?" + urlencode({"query": promql}))
            response = connection.getresponse()
            body = response.read().decode()
        if response.status != 200:
            raise HTTPException(body)
        series = json.loads(body)["data"]["result"]
        return {one["metric"].get(label, ""): float(one["value"][1]) for one in series}
