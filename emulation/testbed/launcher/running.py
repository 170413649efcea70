"""A testbed seen from outside: finding it, running commands on its hosts, and ending it."""

import contextlib
import fcntl
import shutil
import signal
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Literal

from agents.protocol import Role
from common.errors import InputError, SunwardError, suggest
from controller.daemon.state.private import read_token
from controller.daemon.web.remote import Remote
from emulation.testbed import names, ovs
from emulation.testbed.processes import Process
from emulation.testbed.requirements import find_program, require_root
from emulation.testbed.run_folder import (
    APPLICATION_GRACE_S,
    ROOT,
    Export,
    Inside,
    Launch,
    RunFolder,
    Spec,
)

STOP_TIMEOUT_S = 120
REFRESH_S = 0.5


class Testbed:
    """A testbed that is up. The constructor raises SunwardError if the folder's testbed is not."""

    __test__ = False

    def __init__(self, folder: RunFolder) -> None:
        self.folder = folder
        launch, inside = folder.find(Launch), folder.find(Inside)
        if launch is None:
            raise SunwardError(f"No testbed is running. Start one with `sunward up{folder.flag}`.")
        if not launch.keeper.running:
            raise SunwardError(
                f"The testbed has stopped. Its logs stay in {folder.logs} until `up` or `down`."
            )
        if inside is None or not inside.ready:
            raise SunwardError("The testbed is still starting. Try again in a moment.")
        self._keeper = launch.keeper
        self.spec = folder.read(Spec)
        self.url = f"http://127.0.0.1:{self.spec.port}"
        self.prometheus_url = f"http://127.0.0.1:{self.spec.prometheus_port}"
        has_grafana = "grafana" in inside.services
        self.grafana_url = f"http://127.0.0.1:{self.spec.grafana_port}" if has_grafana else None
        self.notes = [*self.spec.notes, *inside.notes]
        self.remote = Remote(self.url, folder.token)

    @property
    def running(self) -> bool:
        return self._keeper.running

    def fate(self) -> Literal["running", "stopped", "died"]:
        """Whether the testbed still runs, was stopped by `sunward down`, or ended on its own."""
        if not self.folder.path.exists():
            return "stopped"
        return "running" if self.running else "died"

    def page_url(self) -> str:
        """The live map's address, with the token if this user may read the token's file.

        The token is in the fragment, which a browser never sends and a server never logs.
        """
        with contextlib.suppress(InputError):
            return f"{self.url}/#token={read_token(self.folder.token)}"
        return f"{self.url}/"

    def addresses(self) -> list[tuple[str, str | None]]:
        """What a user can open in a browser, by name. Grafana's is None if it does not run."""
        return [
            ("Live map", self.page_url()),
            ("Metrics", f"{self.url}/metrics"),
            ("Prometheus", self.prometheus_url),
            ("Grafana", self.grafana_url),
        ]

    def example_request(self) -> tuple[str, str]:
        """A client's router, and a URL that can be fetched from there."""
        wiring = self.spec.wiring
        client = next(router.name for router in reversed(wiring.routers) if router.client)
        server = names.host_names(wiring)[wiring.servers[0].address][0]
        path = "/" if self.spec.application else "/content/1"
        return client, f"http://{server}{path}"

    def status(self) -> dict[str, Any]:
        """The controller's state, with the addresses and files of the testbed around it."""
        state = self.remote.get("/state")
        return {
            "name": self.folder.name,
            "url": self.url,
            "page_url": self.page_url(),
            "prometheus_url": self.prometheus_url,
            "grafana_url": self.grafana_url,
            "controller_pid": self.pid_of("controller"),
            "run_dir": str(self.folder.path),
            "token_file": str(self.folder.token),
            "datapath": "kernel" if self.spec.kernel_datapath else "user",
            **state,
        }

    def watch(self) -> Iterator[dict[str, Any] | SunwardError]:
        """Yield the controller's state every `REFRESH_S`, or the error if it does not answer.

        The states end with the run's last hour, or with the testbed.
        """
        while self.running:
            try:
                state = self.remote.get("/state", timeout_s=5)
            except SunwardError as error:
                yield error
            else:
                yield state
                if state["replay"].get("last_hour_done"):
                    return
            time.sleep(REFRESH_S)
        time.sleep(REFRESH_S)  # `down` removes the folder a moment after the last process ends.

    def service(self, name: str) -> Process | None:
        return self._outer(self.folder.read(Inside).services.get(name))

    def pid_of(self, service: str) -> int | None:
        return process.pid if (process := self.service(service)) else None

    def command_on(self, host: str, command: Sequence[str], role: Role | None = None) -> list[str]:
        """A command line that runs `command` on a host, and ends with the testbed.

        With no `role`, that is the router's client, or else its server, or else the router.
        """
        require_root("exec")
        roles: list[Role] = [role] if role else ["router", "origin", "client"]
        nodes = {
            router.name: names.node(wanted, number)
            for wanted in roles
            for number, router in enumerate(self.spec.wiring.routers)
            if wanted in router.roles
        }
        if host not in nodes:
            kind = "a server" if role == "origin" else "a router"
            raise InputError(host, f"is not {kind}. {suggest(host, nodes)}")
        shell = self._outer(self.folder.read(Inside).hosts[nodes[host]])
        if shell is None:
            raise SunwardError(f"The host {host} has ended. Restart the testbed.")
        return command_beside(shell.pid, command)

    def environment(self) -> dict[str, str]:
        """The environment for `command_on`, with no proxy, since the testbed has no route out."""
        variables = ovs.environment(self.folder).items()
        return {key: value for key, value in variables if not key.lower().endswith("_proxy")}

    def _outer(self, inner_pid: int | None) -> Process | None:
        """The process that has this ID inside the testbed, as the host knows it."""
        members = (member for first in self._keeper.children() for member in first.children())
        return next((member for member in members if member.inner_pid() == inner_pid), None)


def command_beside(pid: int, command: Sequence[str]) -> list[str]:
    """A command line that runs `command` in the namespaces of the process `pid`."""
    enter = [str(find_program("nsenter")), f"--target={pid}", "--net", "--pid", "--mount"]
    return [*enter, f"--wd={Path.cwd()}", "--", *command]


def export_at_stop(folder: RunFolder, results: Path | None, overwrite: bool) -> Export | None:
    """Where a stopping testbed's results go: to `results`, or else where `up` was told."""
    spec = folder.find(Spec)
    if spec is None:
        if results:
            raise SunwardError("No testbed is running, so there are no results to keep.")
        return None
    wanted = Export.to(results, overwrite) or spec.results
    if wanted and overwrite:
        wanted.overwrite = True
    return wanted


def stop(folder: RunFolder) -> bool:
    """End the testbed and remove its folder. False if it was not running."""
    if not folder.path.exists():
        return False
    require_root("down")
    launch = folder.find(Launch)
    was_running = launch is not None and launch.keeper.running
    end_processes(folder)
    with contextlib.suppress(FileNotFoundError), folder.lock.open("rb") as lock:
        deadline = time.monotonic() + 10
        while not try_lock(lock.fileno()):
            if time.monotonic() > deadline:
                raise SunwardError("The testbed is just starting. Try again in a moment.")
            time.sleep(0.02)
        if folder.find(Launch) == launch:
            remove(folder)
    return was_running


def end_processes(folder: RunFolder) -> None:
    if launch := folder.find(Launch):
        spec = folder.find(Spec)
        if spec and spec.application:  # An application may have files to close.
            for first in launch.keeper.children():
                first.end(APPLICATION_GRACE_S + 1, signal.SIGTERM)
        # The first process is gone only when the kernel has ended all the others.
        members = (*launch.keeper.children(), launch.keeper)
        ended = [process.end(STOP_TIMEOUT_S) for process in members]
        if not all(ended):
            raise SunwardError(f"The testbed did not end within {STOP_TIMEOUT_S} s. Try again.")


def remove(folder: RunFolder) -> None:
    shutil.rmtree(folder.path, ignore_errors=True)
    with contextlib.suppress(OSError):  # Other testbeds may still have their folders in ROOT.
        ROOT.rmdir()


def try_lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
