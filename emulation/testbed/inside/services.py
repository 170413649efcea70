"""The testbed's long-running processes: started, logged, and restarted when they die."""

import os
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from agents.namespace import Namespace
from common.errors import SunwardError
from common.users import User
from emulation.testbed.run_folder import Inside, RunFolder

_QUICK_FAILURE_S, _QUICK_FAILURES = 20, 3
_MAX_LOG_BYTES = 8 * 2**20


@dataclass
class Service:
    """A process to keep running. A variable that is None is left out of its environment.

    A service with `on_end` leads a process group, and is restarted by its owner and not by the
    supervisor. `on_end` is told how the service ended, and after how many seconds.
    """

    name: str
    command: Sequence[str]
    descriptors: Sequence[int] = ()
    namespace: Namespace = field(default_factory=Namespace)
    user: User | None = None
    environment: Mapping[str, str | None] = field(default_factory=dict)
    optional: bool = False
    folder: Path | None = None
    on_end: Callable[[str, float], None] | None = None


class Supervisor:
    def __init__(self, folder: RunFolder) -> None:
        self._folder = folder
        self.record = Inside()
        self._running: dict[int, tuple[Service, subprocess.Popen[bytes], float]] = {}
        self._failures: dict[str, int] = {}

    def start(self, service: Service) -> int | None:
        """Start a service, and return its process ID, or None if it could not be run."""
        try:
            process = self._spawn(service)
        except OSError as error:
            user = f" by the user {service.user.name}" if service.user else ""
            if service.on_end:
                service.on_end(f"could not be run{user} ({error})", 0)
            else:
                reason = f"{service.command[0]} cannot be run{user} ({error.strerror})"
                self._give_up(service, reason)
            return None
        self._running[process.pid] = service, process, time.monotonic()
        self.record.services[service.name] = process.pid
        self._folder.write(self.record)
        return process.pid

    def tend(self) -> None:
        """Reap all that has ended, as a namespace's first process must, and restart services."""
        while True:
            pid, status = os.waitpid(-1, os.WNOHANG)
            if not pid:
                break
            if pid in self._running:
                service, process, began = self._running.pop(pid)
                process.returncode = os.waitstatus_to_exitcode(status)
                self._restart(service, process.returncode, time.monotonic() - began)
        for log in self._folder.logs.iterdir():
            # Logs are capped because /run is kept in memory.
            if log.stat().st_size > _MAX_LOG_BYTES:
                os.truncate(log, 0)

    def _restart(self, service: Service, code: int, lived_s: float) -> None:
        if service.on_end:
            del self.record.services[service.name]
            how = f"was killed by signal {-code}" if code < 0 else f"exited with code {code}"
            service.on_end(how, lived_s)
            return
        failed_alone = code > 0 and lived_s < _QUICK_FAILURE_S
        self._failures[service.name] = (
            self._failures.get(service.name, 0) + 1 if failed_alone else 0
        )
        if self.record.ready and self._failures[service.name] < _QUICK_FAILURES:
            print(f"Restarting {service.name}, which ended with {code}", flush=True)
            self.start(service)
            return
        last = self._folder.log(service.name).read_text(errors="replace").strip().splitlines()[-1:]
        self._give_up(service, "".join(last)[-600:] or f"it ended with {code}")

    def _give_up(self, service: Service, reason: str) -> None:
        self.record.services.pop(service.name, None)
        if service.optional:
            self.record.notes.append(f"Running without {service.name}: {reason}")
        self._folder.write(self.record)
        if not service.optional:
            raise SunwardError(f"The testbed's {service.name} stopped: {reason}")

    def _spawn(self, service: Service) -> subprocess.Popen[bytes]:
        user = service.user
        variables = {**os.environ, **service.environment}
        with self._folder.log(service.name).open("ab") as log, service.namespace.entered():
            return subprocess.Popen(
                service.command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=service.descriptors,
                env={name: value for name, value in variables.items() if value is not None},
                cwd=service.folder,
                user=user.uid if user else None,
                group=user.gid if user else None,
                extra_groups=user.groups if user else None,
                start_new_session=service.on_end is not None,
            )
