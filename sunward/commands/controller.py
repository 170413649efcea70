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
    read_metered_world,
    read_scenario,
    read_world,
)
from sunward.output import print_facts, print_notes
from sunward.prometheus_options import StepSeconds, require_meters_for, with_prometheus_flags

if TYPE_CHECKING:
    from controller.backends.services.prometheus_access import Access

ASSEMBLY_S = 10


@with_prometheus_flags
def controller(
    scenario: ScenarioName = "default",
    sets: Sets = None,
    state_dir: Annotated[Path, typer.Option(help="Holds the token and the state.")] = Path(
        "sunward-state"
    ),
    wiring: Annotated[Path | None, typer.Option(help="An edited copy of `sunward wiring`.")] = None,
    listen: Annotated[str, typer.Option(help="The address for HTTP and OpenFlow.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="HTTP, for users and agents.")] = 8490,
    openflow_port: Annotated[int, typer.Option(min=0, max=65535, help="For switches.")] = 6653,
    allow_host: AllowHosts = None,
    tls_cert: TlsCert = None,
    tls_key: TlsKey = None,
    switch_ca: Annotated[
        Path | None,
        typer.Option(help="Use TLS for OpenFlow, with switches that this authority signed."),
    ] = None,
    access: "Access | None" = None,
    step_seconds: StepSeconds = None,
    plugins: Plugins = None,
) -> None:
    """Run the controller alone, for switches and agents that you run."""
    from common.logs import log_to_stderr
    from controller.backends.sdn.load_generator import check_live
    from controller.backends.sdn.openflow.layout import default_wiring, read_wiring
    from controller.backends.services.prometheus import Prometheus
    from controller.backends.services.queries import require_accepted
    from controller.daemon.event_scheduler import check_injectable
    from controller.daemon.main import METERED_STATE_FILE, Metering, run_controller
    from controller.daemon.serve import TOKEN_FILE, Listeners
    from controller.daemon.state.private import private_folder
    from controller.daemon.steer import real_time_of
    from controller.daemon.web import listen as sockets

    if (switch_ca or tls_key) and not tls_cert:
        raise InputError("--tls-cert", "is needed with --tls-key and --switch-ca. Add it.")
    require_meters_for(step_seconds, access)
    metering = None
    if access:
        state = private_folder(state_dir) / METERED_STATE_FILE
        time = real_time_of(state, read_scenario(scenario, sets), step_seconds)
        world = read_metered_world(scenario, sets, time, steered=False)
        metering = Metering(Prometheus(access), time)
        if not state.exists():  # A restart must go on, since the switches depend on it.
            require_accepted(world, metering.prometheus, time)
    else:
        world = read_world(scenario, sets, live=True)
    check_live(world)
    check_injectable(world)
    wired = read_wiring(wiring, world.network) if wiring else default_wiring(world.network)
    listeners = Listeners(
        [sockets.listen(listen, port, "--port")],
        sockets.listen(listen, openflow_port, "--openflow-port"),
        sockets.server_tls(tls_cert, tls_key) if tls_cert else None,
        sockets.server_tls(tls_cert, tls_key, switch_ca) if tls_cert and switch_ca else None,
        allow_host or (),
    )
    folder = private_folder(state_dir)
    print_notes(listeners.warnings())
    addresses = [("HTTP", listeners.url), ("OpenFlow", listeners.openflow_target)]
    print_facts([*addresses, ("Token", folder / TOKEN_FILE)])
    log_to_stderr()
    run_controller(world, wired, listeners, folder, ASSEMBLY_S, metering=metering)
