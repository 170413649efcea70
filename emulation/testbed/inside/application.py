"""The user's own web application, run on each server as its origin."""

import contextlib
import os
import signal
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from agents.namespace import Namespace
from common.errors import SunwardError
from emulation.testbed import names
from emulation.testbed.inside.services import Service, Supervisor
from emulation.testbed.run_folder import APPLICATION_GRACE_S, Application, RunFolder

LISTEN_TIMEOUT_S = 60
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 1, 30
_STEADY_S = 60  # A copy that has run this long is restarted after the first, shortest pause.
_SHOWN_LINES, _SHOWN_CHARACTERS = 10, 2000
_FOREGROUND = (
    "It must stay in the foreground: leave out any `&` and any option that makes it a daemon "
    "(nginx needs -g 'daemon off;')."
)


@dataclass
class _Copy:
    """The application as it runs on one server.

    `pid` is None while it is down, and is also its process group's ID.
    """

    site: str
    service: Service
    pid: int | None = None
    listening: bool = False
    pause_s: float = _FIRST_PAUSE_S
    due_at: float = 0


class Applications:
    """Starts, watches and restarts the application on every server.

    `changed` is called whenever the `troubles` in the supervisor's record change.
    """

    def __init__(
        self, folder: RunFolder, supervisor: Supervisor, changed: Callable[[], None]
    ) -> None:
        self._folder = folder
        self._supervisor = supervisor
        self._changed = changed
        self._copies: list[_Copy] = []
        self._began_at = 0.0

    def start(self, application: Application, servers: Mapping[str, tuple[str, Namespace]]) -> None:
        """Start a copy at each site. `servers` has each site's service name and namespace."""
        self._began_at = time.monotonic()
        user = application.user
        for site, (name, namespace) in servers.items():
            service = Service(
                name,
                ["/bin/sh", "-c", application.command],
                namespace=namespace,
                user=user,
                environment=_environment(application, site),
                folder=application.folder,
            )
            copy = _Copy(site, service)
            service.on_end = partial(self._ended, copy)
            # The log may hold secrets, and a server that opens /dev/stdout must own the file.
            log = self._folder.log(name)
            log.touch()
            log.chmod(0o600)
            if user:
                os.chown(log, user.uid, user.gid)
            self._copies.append(copy)
            copy.pid = self._supervisor.start(service)

    def obstacle(self) -> str | None:
        """What the start still waits for, or None once every copy listens.

        Raises SunwardError once the wait has taken too long.
        """
        silent = next((copy for copy in self._copies if not self._listens(copy)), None)
        if silent is None:
            return None
        problem = f"does not listen on port {names.APPLICATION_PORT}"
        if time.monotonic() - self._began_at > LISTEN_TIMEOUT_S:
            fix = "It must listen on $PORT, at 127.0.0.1 or at every address."
            raise self._failure(silent, f"{problem} after {LISTEN_TIMEOUT_S} s. {fix}")
        return f"The application at {silent.site} {problem}."

    def tend(self) -> None:
        """Restart the copies whose pause is over, and clear the trouble of any that now listen."""
        for copy in self._copies:
            if copy.pid is None and time.monotonic() >= copy.due_at:
                copy.pid = self._supervisor.start(copy.service)
            if copy.pid and not copy.listening and self._listens(copy):
                self._report(copy, None)

    def stop(self) -> None:
        """Give the copies a moment to end by themselves. The testbed's end then kills the rest."""
        groups = [copy.pid for copy in self._copies if copy.pid]
        deadline = time.monotonic() + APPLICATION_GRACE_S
        number = int(signal.SIGTERM)
        while groups and time.monotonic() < deadline:
            groups = [group for group in groups if _signal(group, number)]
            number = 0  # After the first round, signal 0 only asks whether each group still exists.
            time.sleep(0.02)
            for group in groups:
                # Zombies are reaped, since they would seem to live on.
                with contextlib.suppress(ChildProcessError):
                    os.waitpid(-group, os.WNOHANG)

    def _ended(self, copy: _Copy, how: str, lived_s: float) -> None:
        if copy.pid:
            # The copy's workers are killed, or they would keep the port.
            _signal(copy.pid, signal.SIGKILL)
        copy.pid = None
        copy.listening = False
        if not self._supervisor.record.ready:
            raise self._failure(copy, f"{how} as the testbed started. {_FOREGROUND}")
        pause_s = _FIRST_PAUSE_S if lived_s >= _STEADY_S else copy.pause_s
        copy.due_at = time.monotonic() + pause_s
        copy.pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
        with self._folder.log(copy.service.name).open("a") as log:
            print(f"sunward: the command {how}. It is restarted in {pause_s:g} s.", file=log)
        self._report(copy, f"The command {how}, and is being restarted. See `sunward logs`.")

    def _listens(self, copy: _Copy) -> bool:
        if not copy.listening:
            with copy.service.namespace.client_socket() as probe:
                probe.settimeout(0.1)
                copy.listening = not probe.connect_ex(("127.0.0.1", names.APPLICATION_PORT))
        return copy.listening

    def _report(self, copy: _Copy, trouble: str | None) -> None:
        record = self._supervisor.record
        record.troubles.pop(copy.site, None)
        if trouble:
            record.troubles[copy.site] = trouble
        self._folder.write(record)
        self._changed()

    def _failure(self, copy: _Copy, problem: str) -> SunwardError:
        lines = self._folder.log(copy.service.name).read_text(errors="replace").strip().splitlines()
        last = "\n".join(f"  {line}" for line in lines[-_SHOWN_LINES:])[-_SHOWN_CHARACTERS:]
        output = f"Its last output:\n{last}" if last else "It printed nothing."
        return SunwardError(f"The --origin command at {copy.site} {problem}\n{output}")


def _environment(application: Application, site: str) -> dict[str, str | None]:
    # There is no route out, so a proxy could only get in the way.
    variables: dict[str, str | None] = {
        name: None for name in os.environ if name.lower().endswith("_proxy")
    }
    if user := application.user:
        variables |= {"HOME": user.home, "USER": user.name, "LOGNAME": user.name}
    # A Python application would hold its output back otherwise, since the log is no terminal.
    variables["PYTHONUNBUFFERED"] = os.environ.get("PYTHONUNBUFFERED", "1")
    return variables | {"PORT": str(names.APPLICATION_PORT), "SUNWARD_SITE": site}


def _signal(group: int, number: int) -> bool:
    """Send a signal to a process group. False if nothing is left of the group."""
    try:
        os.killpg(group, number)
    except ProcessLookupError:
        return False
    return True
