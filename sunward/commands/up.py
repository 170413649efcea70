import contextlib
import shlex
import signal
import time
from typing import TYPE_CHECKING, Annotated

import typer

from common.errors import SunwardError
from emulation.reports import live_state
from sunward.options import (
    ExportFolder,
    Json,
    Name,
    Overwrite,
    Plugins,
    ScenarioName,
    Sets,
    note_unused_plugins,
    read_metered_world,
    read_scenario,
    read_world,
)
from sunward.output import err, out, print_facts, print_json, print_notes, print_table
from sunward.prometheus_options import StepSeconds, require_meters_for, with_prometheus_flags

if TYPE_CHECKING:
    from controller.backends.services.prometheus_access import Access
    from controller.scenario.model import Scenario
    from controller.world.world import World
    from emulation.results.result import Result
    from emulation.testbed.launcher.running import Testbed
    from emulation.testbed.live_supply import LiveSupply
    from emulation.testbed.run_folder import Export

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@with_prometheus_flags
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
    hours: Annotated[
        int | None, typer.Option(min=1, help="Stop once this many hours' requests are done.")
    ] = None,
    results: ExportFolder = None,
    overwrite: Overwrite = False,
    origin: Annotated[
        str | None,
        typer.Option(
            metavar="COMMAND",
            help="Run this shell command on each server, as the web application behind the "
            "caches. It must listen on $PORT and stay in the foreground.",
        ),
    ] = None,
    access: "Access | None" = None,
    step_seconds: StepSeconds = None,
    plugins: Plugins = None,
) -> None:
    """Start the live testbed. It runs until Ctrl-C, `sunward down` or its last hour."""
    from emulation.testbed.requirements import require_machine
    from emulation.testbed.run_folder import Export, RunFolder

    folder = RunFolder(name)
    began = time.monotonic()
    require_machine()
    _interrupt_on_signals()

    def progress(step: str) -> None:
        err.print(f"[{time.monotonic() - began:4.1f} s] {step}")

    wanted = Export.to(results, overwrite)
    if wanted:
        from emulation.testbed.launcher.export import check_place

        check_place(wanted)
    # These modules load slowly, so they wait until the machine and the folder have been checked.
    from controller.planning.policies import idle_settings
    from emulation.testbed.launcher.launch import hour_limit, launch, pace_notes

    require_meters_for(step_seconds, access)
    limit = [f"{key}={value}" for key, value in hour_limit(hours).items()]
    sets = [*(sets or ()), *limit]
    written = live_supply = None
    if access:
        world, written, live_supply = _on_live_supply(scenario, sets, access, step_seconds)
    else:
        world = read_world(scenario, sets, live=True)
    note_unused_plugins(world.scenario)
    awaits_result = world.scenario.replay.hours is not None and not detach
    print_notes([*idle_settings(world.scenario, world.network), *pace_notes(world)])
    testbed = launch(
        world,
        folder,
        port,
        progress,
        attended=not detach,
        results=wanted,
        origin=origin,
        live_supply=live_supply,
        written=written,
    )
    try:
        progress("Traffic is flowing")
        print_notes(testbed.notes)
        if not as_json:
            _introduce(testbed, detach)
        elif not awaits_result:
            print_json(testbed.status())
        if detach:
            return
        _watch(testbed, quiet=as_json)
    except KeyboardInterrupt:
        pass
    except (OSError, SystemExit):  # The terminal or the pipe is gone, so nothing is printed.
        _end(testbed, wanted, awaits_result)
        raise
    _end_and_report(testbed, wanted, awaits_result, as_json)


def _on_live_supply(
    scenario: str, sets: list[str], access: "Access", step_seconds: float | None
) -> tuple["World", "Scenario", "LiveSupply"]:
    """The world of a run that begins now, its scenario as written, and its supply."""
    from controller.backends.services.prometheus import Prometheus
    from controller.backends.services.queries import require_accepted
    from controller.scenario.real_time import RealTime
    from emulation.testbed.live_supply import LiveSupply

    written = read_scenario(scenario, sets)
    real_time = RealTime.beginning(time.time(), written, step_seconds)
    world = read_metered_world(scenario, sets, real_time, steered=False)
    require_accepted(world, Prometheus(access), real_time)
    return world, written, LiveSupply(access=access, time=real_time)


def _end(testbed: "Testbed", wanted: "Export | None", awaits_result: bool) -> "Result | None":
    """Take the result if it is needed, and stop the testbed. A dead one is left, for its logs."""
    from emulation.testbed.launcher.running import stop

    _ignore_signals()
    result = None
    if wanted or awaits_result:
        from emulation.testbed.launcher.export import final_result

        result = final_result(testbed.folder, wanted)
    if testbed.running:
        stop(testbed.folder)
    return result


def _end_and_report(
    testbed: "Testbed", wanted: "Export | None", awaits_result: bool, as_json: bool
) -> None:
    fate = testbed.fate()
    result = _end(testbed, wanted, awaits_result)
    with contextlib.suppress(OSError):  # The terminal may be gone.
        if fate == "stopped":
            err.print("Stopped by `sunward down`.")
        elif wanted:
            err.print(f"Kept the results in {wanted.folder}")
        if fate == "running":
            err.print("Stopped.")
    if fate == "died":
        raise SunwardError(
            f"The testbed stopped on its own. Its logs are in {testbed.folder.logs}."
        )
    if not awaits_result:
        return
    from emulation.reports.runs import totals_table
    from emulation.testbed.launcher.export import require_complete

    result = require_complete(result)
    print_notes(result.notes)
    if as_json:
        print_json(result)
    else:
        totals = totals_table(result)
        print_table(totals.headings, totals.rows)


def _interrupt_on_signals() -> None:
    """Treat each signal to stop as Ctrl-C, but go on ignoring SIGHUP under nohup."""
    for number in _STOP_SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _interrupt_once)


def _interrupt_once(*_: object) -> None:
    _ignore_signals()
    raise KeyboardInterrupt


def _ignore_signals() -> None:
    """A second Ctrl-C must not cut the clean-up short."""
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


def _introduce(testbed: "Testbed", detach: bool) -> None:
    """Print the testbed's addresses, a request to try, and the way to stop it."""
    client, url = testbed.example_request()
    flag = testbed.folder.flag
    example = f"sunward exec{flag} {shlex.quote(client)} -- curl -i {url}"
    ending = f"sunward down{flag}" if detach else "Ctrl-C"
    print_facts([*testbed.addresses(), ("Try", example), ("Stop", ending)])


def _watch(testbed: "Testbed", quiet: bool) -> None:
    """Show the run's summary until the run ends.

    On a terminal it is redrawn in place. Elsewhere each new epoch or problem gets a line.
    """
    from rich.live import Live

    shown = None
    with Live(console=err if quiet else out, auto_refresh=False, transient=True) as live:
        for state in testbed.watch():
            figures: live_state.Facts
            if isinstance(state, SunwardError):
                figures = [("Controller", state)]
                news = None, None, None
            else:
                figures = live_state.figures(state)
                news = state["hour"], state.get("minute"), state.get("problem_kinds")
            if live.console.is_terminal:
                lines = "".join(f"\n{name:<23}{value}" for name, value in figures)
                live.update(live.console.render_str(lines), refresh=True)
            elif news != shown:
                shown = news
                live.console.print(" | ".join(f"{name}: {value}" for name, value in figures))
