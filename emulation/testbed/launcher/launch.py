"""Starting a testbed: everything that can be checked first, then its namespaces."""

import json
import math
import os
import socket
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from common.errors import InputError, SunwardError, count
from common.files import write_whole
from common.minutes import MINUTES_PER_HOUR, Span
from common.units import SECONDS_PER_HOUR
from common.users import sudo_user
from controller.backends.sdn.load_generator import check_live
from controller.backends.sdn.openflow.flows import MOST_PATCHED_HOPS
from controller.backends.sdn.openflow.layout import default_wiring
from controller.daemon.state.private import ensure_token, private_folder
from controller.daemon.web.listen import listen
from controller.scenario.faults import MOST_DELAY_MS, MOST_MBIT_S, Shape
from controller.scenario.model import Scenario
from controller.world.world import World
from emulation.testbed import names
from emulation.testbed.launcher.running import Testbed, end_processes, remove, stop, try_lock
from emulation.testbed.live_supply import LiveSupply
from emulation.testbed.plugins import write_plugins
from emulation.testbed.processes import Process
from emulation.testbed.requirements import find_grafana, find_program, has_kernel_datapath
from emulation.testbed.run_folder import ROOT, Application, Export, Inside, Launch, RunFolder, Spec

DEFAULT_PORT = 8490
MAX_LIVE_ROUTERS = 1000
# The userspace datapath polls every veth for every packet. Patch ports cost it nothing.
MOST_VETH_LINKS = 100
BUSY_REQUESTS_PER_SECOND = 500
# The userspace datapath's cost is by the packet, so large frames pay. On a slow link, though, a
# jumbo frame would hold up all others.
JUMBO_MTU, ETHERNET_MTU = 9000, 1500
# Python uses one core, so a large map's agents are shared among processes.
ROUTERS_PER_PROCESS = 50
# An attended testbed ends when its pipe closes. These are the pipes, by the testbeds' names.
_lifelines: dict[str, int] = {}


def launch(
    world: World,
    folder: RunFolder,
    port: int | None,
    progress: Callable[[str], None],
    attended: bool = False,
    results: Export | None = None,
    origin: str | None = None,
    live_supply: LiveSupply | None = None,
    written: Scenario | None = None,
) -> Testbed:
    """Start a testbed, and return once traffic flows.

    If `port` is None, the controller takes the default port, or any other if that is taken. An
    `attended` testbed ends with this process, however that ends. `origin` is a shell command that
    each server runs as its application. A world on a `live_supply` comes with its scenario as
    `written`, which the controller dates anew when the run begins.
    """
    if world.network.size > MAX_LIVE_ROUTERS:
        problem = (
            f"has {world.network.size} routers, and the testbed's limit is {MAX_LIVE_ROUTERS}."
        )
        raise InputError("network.topology", f"{problem} Use `sunward simulate`.")
    check_live(world)
    if live_supply:
        _require_own_name(live_supply.access.url, world)
    application = _application_of(origin, world.scenario)
    umask = os.umask(0o022)
    with ExitStack() as held:
        held.callback(os.umask, umask)
        lock = _claim(folder)
        held.callback(os.close, lock)
        try:
            http = held.enter_context(
                _listen_preferring(DEFAULT_PORT)
                if port is None
                else listen("127.0.0.1", port, "--port")
            )
            port = http.getsockname()[1]
            scenario = written or world.scenario
            _prepare(world, scenario, folder, port, attended, results, application, live_supply)
            reports = _spawn(folder, lock, http)
        except BaseException:
            remove(folder)
            raise
    try:
        _follow(folder, reports, progress)
    except SunwardError as error:
        end_processes(folder)
        raise SunwardError(
            f"{error}\nThe logs stay in {folder.logs} until `up` or `down`."
        ) from None
    except BaseException:
        stop(folder)
        raise
    finally:
        if attended:
            _lifelines[folder.name] = reports
        else:
            os.close(reports)
    return Testbed(folder)


def release(folder: RunFolder) -> None:
    """Stop an attended testbed, in a process that goes on."""
    stop(folder)
    if folder.name in _lifelines:
        os.close(_lifelines.pop(folder.name))


def hour_limit(hours: int | None) -> dict[str, int]:
    """The scenario's keys that end a live run after so many hours. None sets no key."""
    return {} if hours is None else {"weather.hours": hours, "replay.hours": hours}


def pace_notes(world: World) -> list[str]:
    """The pace on a live supply, and a warning of more requests than a machine may serve."""
    rate = world.demand.played(0).sum() / world.scenario.replay.epoch_seconds
    key = "sample_per_hour" if world.demand.sampled else "requests_per_client_hour"
    if world.meters:
        notes = [_real_time_note(world.scenario, rate)]
        if rate > BUSY_REQUESTS_PER_SECOND:
            notes.append(
                "Steps are left out if the machine cannot serve that many. To lose none, lower "
                f"demand.{key} with --set."
            )
        return notes
    if rate <= BUSY_REQUESTS_PER_SECOND:
        return []
    return [
        f"This asks for {rate:,.0f} real requests a second. The replay slows down to what the "
        f"machine can serve. To keep it brisk, lower demand.{key} with --set."
    ]


def _real_time_note(scenario: Scenario, requests_per_s: float) -> str:
    hour_s = scenario.replay.epoch_seconds
    step_s, plan_s = (
        hour_s * minutes / MINUTES_PER_HOUR
        for minutes in (scenario.weather.step_minutes, scenario.interval_minutes)
    )
    note = (
        f"The run keeps real time. A step lasts {step_s:g} s, a plan holds for {plan_s:g} s, and "
        f"the clients make about {60 * requests_per_s:,.0f} requests a minute."
    )
    if hour_s < SECONDS_PER_HOUR:
        return note
    return f"{note} For a quicker trial, add --step-seconds."


def _require_own_name(url: str, world: World) -> None:
    """Refuse a Prometheus whose name means a router in the testbed, where queries would stray."""
    host = names.host_of(url)
    taken = names.host_names(default_wiring(world.network)).values()
    if any(host == name.lower() for each in taken for name in each):
        problem = f"names {host}, as the testbed names a router. Give its full name or its address."
        raise InputError("--prometheus", problem)


def _has_demand(world: World) -> bool:
    """Whether the start can wait for a request. In real time, an idle step may last an hour."""
    if not world.meters:
        return any(map(len, world.demand.requests(0)))
    step, first = world.scenario.weather.step_minutes, world.scenario.calendar.first_minute
    # The first step may be over by the time that the testbed is built.
    starts = [divmod(minute, MINUTES_PER_HOUR) for minute in (first, first + step)]
    return all(world.demand.played(hour, Span(start, start + step)).any() for hour, start in starts)


def _application_of(command: str | None, scenario: Scenario) -> Application | None:
    """The `--origin` command, to run as the caller would: here, and not as root under sudo."""
    if command is None:
        return None
    if not isinstance(command, str) or not command.strip() or "\0" in command:
        example = "'python3 -m http.server $PORT'"
        raise InputError("--origin", f"must be one shell command, such as {example}.")
    if scenario.content.folder:
        raise InputError(
            "--origin and content.folder",
            "would both answer every path outside /content/. Leave one out: the application can "
            "serve the folder.",
        )
    return Application(command=command, folder=Path.cwd(), user=sudo_user())


def _claim(folder: RunFolder) -> int:
    """Take the testbed's name, and return the descriptor of its lock.

    The lock passes to the testbed, and is free again only once the testbed is gone.
    """
    earlier, inside = folder.find(Launch), folder.find(Inside)
    if (
        earlier
        and earlier.keeper.running
        and ((inside and inside.ready) or earlier.starter.running)
    ):
        raise SunwardError(
            f"A testbed is running already. Stop it with `sunward down{folder.flag}`, "
            "or give this one another --name."
        )
    if earlier:
        stop(folder)
    private_folder(ROOT, 0o755)
    private_folder(folder.path, 0o755)
    lock = os.open(folder.lock, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
    if not try_lock(lock):
        os.close(lock)
        raise SunwardError(
            "A testbed of that name is starting. Wait for it, or give another --name."
        )
    return lock


def _listen_preferring(port: int) -> socket.socket:
    """A socket that listens on this port of loopback, or on any free port if that cannot be had."""
    try:
        return socket.create_server(("127.0.0.1", port), backlog=1024)
    except (OSError, OverflowError):
        return socket.create_server(("127.0.0.1", 0), backlog=1024)


def _prepare(
    world: World,
    scenario: Scenario,
    folder: RunFolder,
    port: int,
    attended: bool,
    results: Export | None,
    application: Application | None,
    live_supply: LiveSupply | None,
) -> None:
    """Decide what to build, and write the spec, the scenario and the token to the run's folder."""
    settings = world.scenario.testbed
    kernel = settings.datapath != "user" and has_kernel_datapath()
    if settings.datapath == "kernel" and not kernel:
        raise InputError(
            "testbed.datapath", "the openvswitch module does not load. Choose auto or user."
        )
    network = world.network
    links = settings.links
    shapes, notes = _shapes_of(world)
    shaped = bool(shapes) or world.timeline.shapes_links
    if links == "auto":
        deep = network.shortest_hops.max() > MOST_PATCHED_HOPS
        links = "patch" if len(network.links) > MOST_VETH_LINKS and not (deep or shaped) else "veth"
    if links == "patch" and shaped:
        raise InputError("testbed.links", "patch ports cannot be shaped. Choose auto or veth.")
    mtu = settings.mtu
    if mtu == "auto":
        mtu = ETHERNET_MTU if shaped else JUMBO_MTU
    cores = len(os.sched_getaffinity(0))
    notes += write_plugins(folder, scenario)
    with _listen_preferring(port + 1) as prometheus, _listen_preferring(port + 2) as grafana:
        spec = Spec(
            wiring=default_wiring(world.network),
            kernel_datapath=kernel,
            patch_ports=links == "patch",
            has_demand=_has_demand(world),
            port=port,
            attended=attended,
            shapes=shapes,
            notes=notes,
            results=results,
            application=application,
            mtu=mtu,
            agent_processes=min(cores, math.ceil(world.network.size / ROUTERS_PER_PROCESS)),
            prometheus_port=prometheus.getsockname()[1],
            grafana_port=grafana.getsockname()[1] if find_grafana() else None,
            live_supply=live_supply.model_dump(mode="json") if live_supply else None,
        )
    folder.write(spec)
    scenario = scenario.replaced({"testbed.links": links, "testbed.mtu": mtu})
    write_whole(folder.scenario, scenario.model_dump_json().encode())
    folder.logs.mkdir(exist_ok=True)
    ensure_token(folder.token)
    if user := sudo_user():  # The user owns the token, so that `feed` needs no sudo.
        os.chown(folder.token, user.uid, -1)


def _shapes_of(world: World) -> tuple[list[Shape], list[str]]:
    """The rate, delay and loss that the scenario asks of each link, and notes on them.

    The list of shapes is empty if the scenario asks for none.
    """
    network, settings = world.network, world.scenario.testbed
    if not settings.shape:
        if settings.loss > 0:
            return [Shape(loss=settings.loss)] * len(network.links), []
        return [], []
    rates: list[float | None] = [None] * len(network.links)
    notes = []
    if network.bundles:
        both = network.bundles.capacity_mbit_s(network.members).reshape(-1, 2)
        rates = [
            max(0.01, mbit_s) if mbit_s <= MOST_MBIT_S else None for mbit_s in both.min(axis=1)
        ]
        if None in rates:
            notes.append(f"{count(rates.count(None), 'link')} of over 10 Gbit/s run at any rate.")
        if (both[:, 0] != both[:, 1]).any():
            notes.append("Where a link's directions differ, both are shaped to the slower.")
    else:
        notes.append("The map has no capacities, so no link's rate is shaped.")
    if network.link_delay_ms.max(initial=0) > MOST_DELAY_MS:
        problem = f"cannot delay a link by over {MOST_DELAY_MS:,} ms. Correct the map's delays."
        raise InputError("testbed.shape", problem)
    shapes = [
        Shape(mbit_s=rate and float(rate), delay_ms=delay_ms, loss=settings.loss)
        for rate, delay_ms in zip(rates, network.link_delay_ms.tolist(), strict=True)
    ]
    return shapes, notes


def _spawn(folder: RunFolder, lock: int, http: socket.socket) -> int:
    """Start the first process in new namespaces. Returns the pipe on which it reports progress."""
    reports, writer = os.pipe()
    host = os.open("/proc/self/ns/net", os.O_RDONLY)
    passed = (writer, host, http.fileno())
    unshare = str(find_program("unshare"))
    isolate = [unshare, "--net", "--pid", "--mount-proc", "--fork", "--kill-child"]
    init = [
        sys.executable,
        "-P",
        "-m",
        "emulation.testbed.inside.init",
        folder.name,
        *map(str, passed),
    ]
    with folder.log("testbed").open("ab") as log:
        keeper = subprocess.Popen(
            [*isolate, *init],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            cwd="/",
            pass_fds=(*passed, lock),
            start_new_session=True,
        )
    folder.write(Launch(starter=Process.of(os.getpid()), keeper=Process.of(keeper.pid)))
    os.close(writer)
    os.close(host)
    return reports


def _follow(folder: RunFolder, reports: int, progress: Callable[[str], None]) -> None:
    """Pass the start's steps on to `progress` until the testbed is ready, or raise its error."""
    with os.fdopen(reports, closefd=False) as lines:
        for kind, text in map(json.loads, lines):
            if kind == "ready":
                return
            if kind == "error":
                raise SunwardError(text)
            if kind == "step":
                progress(text)
    log = folder.log("testbed")
    last = log.read_text(errors="replace").strip().splitlines()[-1:] if log.exists() else []
    raise SunwardError(f"The testbed stopped while starting. {''.join(last)}")
