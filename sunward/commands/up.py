import contextlib
import signal
import time
from typing import TYPE_CHECKING, Annotated

import typer

from common.errors import SunwardError
from sunward import summary
from sunward.options import (
    ExportFolder,
    Json,
    Name,
    Overwrite,
    Plugins,
    ScenarioName,
    Sets,
    note_unused_plugins,
    read_world,
)
from sunward.output import err, out, print_facts, print_json, print_notes, print_table

if TYPE_CHECKING:
    from emulation.results.result import Result
    from emulation.testbed.launcher.running import Testbed
    from emulation.testbed.run_folder import Export

REFRESH_S = 0.5
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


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
    plugins: Plugins = None,
) -> None:
    """Start the live testbed. It runs until Ctrl-C, `sunward down` or its last hour."""
    from emulation.testbed.requirements import require_machine
    from emulation.testbed.run_folder import Export, RunFolder

    folder, began = RunFolder(name), time.monotonic()
    require_machine()
    for number in _STOP_SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, _interrupt_once)

    def progress(step: str) -> None:
        err.print(f"[{time.monotonic() - began:4.1f} s] {step}")

    wanted = Export(folder=results.absolute(), overwrite=overwrite) if results else None
    if wanted:
        from emulation.testbed.launcher.export import check_place

        check_place(wanted)
    length = [f"{section}.hours={hours}" for section in ("weather", "replay")] if hours else []
    world = read_world(scenario, [*(sets or ()), *length], live=True)
    note_unused_plugins(world.scenario)
    ends = world.scenario.replay.hours is not None and not detach
    from controller.planning.policies import idle_settings
    from emulation.testbed.launcher.launch import launch, pace_notes
    from sunward.commands.status import testbed_status

    print_notes([*idle_settings(world.scenario, world.network), *pace_notes(world)])
    testbed = launch(
        world, folder, port, progress, attended=not detach, results=wanted, origin=origin
    )
    try:
        progress("Traffic is flowing")
        print_notes(testbed.notes)
        if not as_json:
            _introduce(testbed, detach)
        elif not ends:
            print_json(testbed_status(testbed))
        if detach:
            return
        _watch(testbed, quiet=as_json)
    except KeyboardInterrupt:
        pass
    except (OSError, SystemExit):  # the terminal or the pipe is gone, and nobody is told
        _end(testbed, wanted, ends)
        raise
    _conclude(testbed, wanted, ends, as_json)


def _end(testbed: "Testbed", wanted: "Export | None", ends: bool) -> "Result | None":
    """A testbed that died is left as it is, for its logs."""
    from emulation.testbed.launcher.running import stop

    _ignore_signals()
    result, folder = None, testbed.folder
    if folder.path.exists() and (wanted or ends):
        from emulation.testbed.launcher.export import export_run, result_of

        try:
            result = export_run(folder, wanted)[0] if wanted else result_of(folder)
        except (SunwardError, OSError) as error:
            fix = f"Nothing is lost yet: run `sunward down{folder.flag} --results FOLDER`."
            raise SunwardError(f"The results were not kept: {error}\n{fix}") from None
    if testbed.running:
        stop(folder)
    return result


def _conclude(testbed: "Testbed", wanted: "Export | None", ends: bool, as_json: bool) -> None:
    by_down, died = not testbed.folder.path.exists(), not testbed.running
    result = _end(testbed, wanted, ends)
    with contextlib.suppress(OSError):
        if wanted and not by_down:
            err.print(f"Kept the results in {wanted.folder}")
        if by_down or not died:
            err.print("Stopped by `sunward down`." if by_down else "Stopped.")
    if died and not by_down:
        raise SunwardError(
            f"The testbed stopped on its own. Its logs are in {testbed.folder.logs}."
        )
    if not ends:
        return
    if result is None or result.live is None or result.live.partial:
        raise SunwardError("The run was stopped before its last hour, so its results are partial.")
    from emulation.reports.runs import totals_table

    print_notes(result.notes)
    if as_json:
        print_json(result)
    else:
        print_table((totals := totals_table(result)).headings, totals.rows)


def _interrupt_once(*_: object) -> None:
    _ignore_signals()
    raise KeyboardInterrupt


def _ignore_signals() -> None:
    """A second Ctrl-C must not cut the clean-up short."""
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


def _introduce(testbed: "Testbed", detach: bool) -> None:
    import shlex

    from emulation.testbed.names import host_names

    wiring, flag = testbed.spec.wiring, testbed.folder.flag
    client = next(router.name for router in reversed(wiring.routers) if router.client)
    server = host_names(wiring)[wiring.servers[0].address][0]
    path = "/" if testbed.spec.application else "/content/1"
    example = f"sunward exec{flag} {shlex.quote(client)} -- curl -i http://{server}{path}"
    ending = f"sunward down{flag}" if detach else "Ctrl-C"
    print_facts([*summary.links(testbed), ("Try", example), ("Stop", ending)])


def _watch(testbed: "Testbed", quiet: bool) -> None:
    """On a terminal the summary is redrawn in place. Elsewhere each change gets a line."""
    from rich.live import Live

    shown = None
    with Live(console=err if quiet else out, auto_refresh=False, transient=True) as live:
        while testbed.running:
            try:
                state = testbed.remote.get("/state", timeout_s=5)
                figures = summary.figures(state)
            except SunwardError as error:
                state, figures = {"hour": None}, [("Controller", error)]
            if live.console.is_terminal:
                lines = "".join(f"\n{name:<23}{value}" for name, value in figures)
                live.update(live.console.render_str(lines), refresh=True)
            elif (news := (state["hour"], state.get("problem_kinds"))) != shown:
                shown = news
                live.console.print(" | ".join(f"{name}: {value}" for name, value in figures))
            if state.get("replay", {}).get("last_hour_done"):
                return
            time.sleep(REFRESH_S)
    time.sleep(REFRESH_S)  # `down` removes the folder a moment after the last process
