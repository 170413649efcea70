"""A testbed that a program drives."""

import contextlib
import itertools
import os
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from agents.protocol import Role
from common.errors import InputError, SunwardError
from common.inputs.text import read_bytes
from common.minutes import MINUTES_PER_HOUR
from controller.daemon.web.remote import STEP_TIMEOUT_S
from controller.inputs.build import build_world
from controller.scenario.faults import parse_fault
from controller.scenario.model import Scenario
from controller.world.world import World
from emulation.results.result import Result
from emulation.testbed.faults import inject
from emulation.testbed.launcher.export import check_place, export_run, result_of
from emulation.testbed.launcher.launch import hour_limit, launch, release
from emulation.testbed.launcher.logs import read_log
from emulation.testbed.launcher.running import Testbed
from emulation.testbed.requirements import require_machine
from emulation.testbed.run_folder import Export, RunFolder

_NUMBERS = itertools.count(1)
_POLL_S = 0.1
_ROLES: dict[str, Role] = {"client": "client", "server": "origin", "router": "router"}


class Experiment:
    """The running testbed that `sunward.testbed` gives. `url` serves its page and its API."""

    def __init__(self, testbed: Testbed) -> None:
        self._testbed = testbed
        self._remote = testbed.remote
        self._last: Result | None = None
        self.name = testbed.folder.name
        self.url = testbed.url

    def state(self) -> dict[str, Any]:
        """The controller's state, as in `sunward status --json`."""
        return dict(self._remote.get("/state"))

    def plan(self) -> dict[str, Any]:
        """The routers and links that are on, and each client's paths."""
        return dict(self._remote.get("/plan"))

    def step(self, hours: int = 1) -> None:
        """Finish the hour under way, replay some more, and return once their requests are done."""
        clock, begun = self._remote.get("/replay"), 0
        while begun < hours or not _ends_an_hour(clock):
            clock = self.step_epoch()
            begun += clock["minute"] == 0

    def step_epoch(self) -> dict[str, Any]:
        """Replay up to the next plan, event or whole hour, and return the replay's clock."""
        return dict(self._remote.change("PATCH", "/replay", {"step": True}, STEP_TIMEOUT_S))

    def set(self, changes: Mapping[str, Any]) -> None:
        """Change settings by their dotted keys, from the next epoch on."""
        self._remote.change("PATCH", "/settings", dict(changes))

    def feed(
        self, *files: str | Path, routers: Sequence[str] = (), utc_offset: float | None = None
    ) -> list[str]:
        """Give routers files of weather or output, from the next epoch on. Returns notes."""
        if isinstance(routers, str):
            routers = [routers]
        contents = [(path.name, read_bytes(path)) for path in map(Path, files)]
        return list(self._remote.feed(contents, routers, utc_offset)["notes"])

    def fault(self, *words: str) -> list[str]:
        """Break or mend something, and return notes.

        The words are those of `sunward fault`, such as "link", "Dallas", "Denver", "down".
        """
        _, notes = inject(self._testbed.folder, parse_fault(words), self._testbed.pid_of)
        return notes

    def run(
        self, host: str, *command: str, on: str | None = None, timeout_s: float | None = 600
    ) -> subprocess.CompletedProcess[str]:
        """Run a command at a router. `on` picks its "client", its "server" or the "router"."""
        if on is not None and on not in _ROLES:
            raise InputError(f"on={on!r}", f"must be one of {', '.join(_ROLES)}.")
        line = self._testbed.command_on(host, command, _ROLES[on] if on else None)
        return subprocess.run(
            line,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=timeout_s,
            env=self._testbed.environment(),
        )

    def log(self, source: str) -> str:
        """A log so far, named as for `sunward logs`. A server's name gives its application's."""
        return read_log(self._testbed.folder, source).decode(errors="replace")

    def result(self) -> Result:
        """The result of the epochs that are done, which stays after the testbed has ended."""
        if self._testbed.running:
            self._last = result_of(self._testbed.folder)
        if self._last is None:
            raise SunwardError("No hour is done yet, so there is no result.")
        return self._last

    def await_hours(self, hours: int, on_hour: Callable[[], object] = lambda: None) -> None:
        """Wait until so many hours are done since the start, and call `on_hour` for each."""
        done = 0
        while done < hours:
            if not self._testbed.running:
                raise SunwardError("The testbed stopped on its own.")
            # The controller gives no answer while it is being restarted.
            with contextlib.suppress(SunwardError):
                for _ in range(done, self._remote.get("/replay")["hours_done"]):
                    done += 1
                    on_hour()
            if done < hours:
                time.sleep(_POLL_S)


def _ends_an_hour(clock: Mapping[str, Any]) -> bool:
    """Whether the present epoch is the last of its hour, or of the whole run."""
    return bool(clock["minute"] + clock["minutes"] == MINUTES_PER_HOUR or clock["last_hour_done"])


@contextlib.contextmanager
def experiment(
    world: World,
    name: str | None = None,
    results: Export | None = None,
    origin: str | None = None,
    port: int = 0,
) -> Iterator[Experiment]:
    """Run a testbed for a block. However the block ends, the results are kept and it stops."""
    require_machine()
    if results:
        check_place(results)
    folder = RunFolder(name or f"python-{os.getpid()}-{next(_NUMBERS)}")
    testbed = launch(
        world, folder, port, lambda step: None, attended=True, results=results, origin=origin
    )
    lab = Experiment(testbed)
    try:
        yield lab
    finally:
        with contextlib.suppress(SunwardError):
            lab.result()
        if results and folder.path.exists():
            # If the export fails, `sunward down --results` can still save the results.
            export_run(folder, results)
        release(folder)


def run_live(scenario: Scenario, on_hour: Callable[[], object] = lambda: None) -> Result:
    """Run all of a scenario's hours on a testbed, as the simulator would run them."""
    hours = scenario.weather.hours
    scenario = scenario.replaced(hour_limit(hours)).replaced({"replay.paused": False})
    with experiment(build_world(scenario, live=True)) as lab:
        lab.await_hours(hours, on_hour)
    return lab.result()
