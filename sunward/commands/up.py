import signal
import time
from typing import TYPE_CHECKING, Annotated

import typer

from common.errors import SunwardError
from sunward import summary
from sunward.options import Json, Name, ScenarioName, Sets, read_world
from sunward.output import err, out, print_facts, print_json, print_notes

if TYPE_CHECKING:
    from emulation.testbed.running import Testbed

REFRESH_S = 0.5


def up(
    scenario: ScenarioName = "default",
    detach: Annotated[
        bool, typer.Option("--detach", "-d", help="Return once traffic flows.")
    ] = False,
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help="The controller's port.", show_default="8490 if free"),
    ] = None,
    sets: Sets = None,
    name: Name = "default",
    as_json: Json = False,
) -> None:
    """Start the live testbed. It runs until Ctrl-C or `sunward down`."""
    from emulation.testbed.requirements import require_machine
    from emulation.testbed.run_folder import RunFolder

    folder, began = RunFolder(name), time.monotonic()
    require_machine()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, _interrupt_once)

    def progress(step: str) -> None:
        err.print(f"[{time.monotonic() - began:4.1f} s] {step}")

    world = read_world(scenario, sets)
    from emulation.testbed.launch import launch, pace_notes
    from emulation.testbed.running import stop
    from sunward.commands.status import testbed_status

    print_notes(pace_notes(world))
    testbed = launch(world, folder, port, progress)
    try:
        progress("Traffic is flowing")
        if as_json:
            print_json(testbed_status(testbed))
        else:
            _introduce(testbed, detach)
        if not detach:
            _watch(testbed, quiet=as_json)
    except KeyboardInterrupt:
        stop(folder)
        err.print("Stopped.")


def _interrupt_once(*_: object) -> None:
    """A second Ctrl-C must not cut the clean-up short."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


def _introduce(testbed: "Testbed", detach: bool) -> None:
    import shlex

    from emulation.testbed.names import host_names

    wiring, flag = testbed.spec.wiring, testbed.folder.flag
    client = next(router.name for router in reversed(wiring.routers) if router.client)
    server = next(iter(host_names(wiring).values()))
    example = f"sunward exec{flag} {shlex.quote(client)} -- curl -i http://{server}/content/1"
    ending = f"sunward down{flag}" if detach else "Ctrl-C"
    print_facts([*summary.links(testbed), ("Try", example), ("Stop", ending)])


def _watch(testbed: "Testbed", quiet: bool) -> None:
    """On a terminal the summary is redrawn in place. Elsewhere each hour gets a line."""
    from rich.live import Live
    from rich.text import Text

    hour = None
    with Live(console=err if quiet else out, auto_refresh=False, transient=True) as live:
        while testbed.running:
            try:
                state = testbed.remote.get("/state", timeout_s=5)
                figures = summary.figures(state)
            except SunwardError:
                state, figures = {"hour": None}, [("Controller", "does not answer")]
            if live.console.is_terminal:
                live.update(
                    Text("".join(f"\n{name:<20}{value}" for name, value in figures)), refresh=True
                )
            elif state["hour"] != hour:
                hour = state["hour"]
                live.console.print(" | ".join(f"{name}: {value}" for name, value in figures))
            time.sleep(REFRESH_S)
    time.sleep(REFRESH_S)  # `down` removes the folder a moment after the last process
    if testbed.folder.path.exists():
        raise SunwardError(
            f"The testbed stopped on its own. Its logs are in {testbed.folder.logs}."
        )
    err.print("Stopped by `sunward down`.")
