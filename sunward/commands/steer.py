from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from common.errors import InputError
from sunward.options import (
    AllowHosts,
    Plugins,
    ScenarioName,
    Sets,
    TlsCert,
    TlsKey,
    note_unused_plugins,
    read_metered_world,
    read_scenario,
)
from sunward.output import out, print_facts, print_notes
from sunward.prometheus_options import StepSeconds, required, with_prometheus_flags

if TYPE_CHECKING:
    from controller.backends.services.prometheus import Prometheus
    from controller.backends.services.prometheus_access import Access
    from controller.daemon.steer import Outputs


@with_prometheus_flags
def steer(
    scenario: ScenarioName = "default",
    access: "Access | None" = None,
    haproxy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SOCKET",
            help="Set weights through this admin socket: a path, or HOST:PORT. May be repeated.",
        ),
    ] = None,
    on_plan: Annotated[
        str | None,
        typer.Option(
            metavar="COMMAND",
            help="Run this shell command to start and stop machines, or to move traffic. It reads "
            "the plan as JSON.",
        ),
    ] = None,
    hand_back: Annotated[
        bool,
        typer.Option(
            "--hand-back",
            help="Stop the steering, switch every machine on, and restore the configured weights.",
        ),
    ] = False,
    sets: Sets = None,
    state_dir: Annotated[Path, typer.Option(help="Holds the token and the state.")] = Path(
        "sunward-state"
    ),
    listen: Annotated[str, typer.Option(help="The address for HTTP.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The page, API and metrics.")] = 8490,
    step_seconds: StepSeconds = None,
    allow_host: AllowHosts = None,
    tls_cert: TlsCert = None,
    tls_key: TlsKey = None,
    plugins: Plugins = None,
) -> None:
    """Plan on live readings, and steer real servers. With no output named, only advise."""
    from common.logs import log_to_stderr
    from controller.backends.services.queries import require_accepted
    from controller.daemon.serve import TOKEN_FILE, Listeners
    from controller.daemon.state.private import private_folder
    from controller.daemon.state.sole_run import sole_run
    from controller.daemon.steer import Outputs, real_time_of, run_steering
    from controller.daemon.web import listen as sockets

    outputs = Outputs.of(haproxy or (), on_plan)
    if hand_back:
        _hand_back(
            scenario, sets, required(access) if access else None, outputs, state_dir, step_seconds
        )
        return
    server = required(access)
    if tls_key and not tls_cert:
        raise InputError("--tls-cert", "is needed with --tls-key. Add it.")
    wanted = read_scenario(scenario, sets)
    folder = private_folder(state_dir)
    with sole_run(folder) if outputs else nullcontext():
        state = folder / outputs.state_file
        time = real_time_of(state, wanted, step_seconds)
        world = read_metered_world(scenario, sets, time)
        note_unused_plugins(world.scenario)
        if not state.exists():  # A restart must go on, since servers may depend on it.
            require_accepted(world, server, time)
        listeners = Listeners(
            [sockets.listen(listen, port, "--port")],
            http_tls=sockets.server_tls(tls_cert, tls_key) if tls_cert else None,
            host_names=allow_host or (),
        )
        print_notes([*outputs.notes(world.scenario), *listeners.warnings()])
        print_facts(
            [("HTTP", listeners.url), ("Token", folder / TOKEN_FILE), ("Began", time.began)]
        )
        log_to_stderr()
        run_steering(world, time, server, outputs, listeners, folder)
    if outputs:
        print_notes(["Weights and machines stay as they are. --hand-back restores them."])


def _hand_back(
    scenario: str,
    sets: list[str] | None,
    prometheus: "Prometheus | None",
    outputs: "Outputs",
    state_dir: Path,
    step_seconds: float | None,
) -> None:
    from common.wall_clock import WallClock
    from controller.daemon.state.private import private_folder
    from controller.daemon.state.sole_run import sole_run
    from controller.daemon.steer import hand_control_back
    from controller.scenario.real_time import RealTime

    if not outputs:
        raise InputError("--hand-back", "needs the --haproxy and --on-plan that steered. Add them.")
    time = RealTime.beginning(WallClock().unix_time(), read_scenario(scenario, sets), step_seconds)
    world = read_metered_world(scenario, sets, time)
    folder = private_folder(state_dir)
    with sole_run(folder, take_over=True) as stopped:
        if stopped:
            out.print(f"Stopped the steering, which was process {stopped}.")
        else:
            print_notes([f"Nothing steers from {folder}. A run from elsewhere would steer on."])
        print_notes(hand_control_back(world, time, prometheus, outputs, folder))
    done = {
        "Every machine is on.": outputs.command,
        "The weights are as configured.": outputs.haproxies,
    }
    out.print(" ".join(text for text, output in done.items() if output))
