"""Puts the daemon together with the agents and OpenFlow, and runs it until it is told to stop."""

import asyncio
import ipaddress
import signal
import socket
import ssl
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import uvloop
from aiohttp import web

from agents.http import patience
from agents.protocol import AGENT_PATH
from common.collector import collect_less_often
from common.wall_clock import WallClock
from controller.backends.sdn.backend import SdnBackend
from controller.backends.sdn.openflow.app import start_app
from controller.backends.sdn.openflow.wiring import Wiring
from controller.backends.sdn.source import AgentReports
from controller.daemon.commands import Commands
from controller.daemon.engine import DoneEpoch, Engine
from controller.daemon.event_scheduler import Inject
from controller.daemon.problems import log_problems
from controller.daemon.state.private import ensure_token
from controller.daemon.state.store import Store
from controller.daemon.web.app import make_app
from controller.world.world import World

TOKEN_FILE = "token"
STATE_FILE = "state.sqlite"


class Observer(Protocol):
    """Is shown a run as it goes, to keep its results."""

    def epoch_done(self, done: DoneEpoch) -> None: ...

    def peak_rose(self, utilisation: float) -> None:
        """Take a new record of a link's measured utilisation, which may come during a pause."""


@dataclass(frozen=True)
class Listeners:
    """The sockets to serve, already listening, and who may come through them."""

    http: Sequence[socket.socket]
    openflow: socket.socket
    http_tls: ssl.SSLContext | None = None
    openflow_tls: ssl.SSLContext | None = None
    host_names: Sequence[str] = ()

    @property
    def url(self) -> str:
        return f"{'https' if self.http_tls else 'http'}://{_address(self.http[0])}"

    @property
    def openflow_target(self) -> str:
        return f"{'ssl' if self.openflow_tls else 'tcp'}:{_address(self.openflow)}"

    def warnings(self) -> Iterator[str]:
        if ipaddress.ip_address(self.openflow.getsockname()[0]).is_loopback:
            return
        if not self.http_tls:
            yield "The token crosses the network in the clear. See --tls-cert."
        if not self.openflow_tls:
            yield "Anyone who reaches the OpenFlow port can pose as a switch. See --switch-ca."


def _address(listening: socket.socket) -> str:
    host, port, *_ = listening.getsockname()
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def run_controller(
    world: World,
    wiring: Wiring,
    listeners: Listeners,
    state_dir: Path,
    assembly_s: float,
    inject: Inject | None = None,
    observer: Observer | None = None,
) -> None:
    """Serve until SIGTERM or SIGINT.

    `state_dir` must be safe from other users, as `private_folder` makes it. `assembly_s` is how
    long to wait for every switch and agent before doing without.
    """
    token = ensure_token(state_dir / TOKEN_FILE)
    wall = WallClock()
    on_epoch = observer.epoch_done if observer else None
    peak_rose = observer.peak_rose if observer else None
    with closing(Store(state_dir / STATE_FILE, world)) as store:
        collect_less_often()
        backend = SdnBackend(world, wiring, store, wall, assembly_s, peak_rose)
        engine = Engine(world, store, AgentReports(backend), backend, wall, inject, on_epoch)
        uvloop.run(_serve(engine, backend, listeners, token))


def make_sdn_app(
    engine: Engine, backend: SdnBackend, token: str, host_names: Sequence[str]
) -> web.Application:
    """The web face, with the route that the agents connect to."""
    app = make_app(Commands(engine), token, host_names)
    app.router.add_get(AGENT_PATH, backend.agents.connect)
    return app


async def _serve(engine: Engine, backend: SdnBackend, listeners: Listeners, token: str) -> None:
    loop = asyncio.get_running_loop()
    stopping = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, stopping.set)
    app = make_sdn_app(engine, backend, token, listeners.host_names)
    runner = web.AppRunner(
        app, access_log=None, shutdown_timeout=0.2, keepalive_timeout=patience.IDLE_S
    )
    await runner.setup()
    for listening in listeners.http:
        patience.limit_unread_time(listening)
        await web.SockSite(runner, listening, ssl_context=listeners.http_tls, backlog=4096).start()

    def hand_over(datapath: object, event: object) -> None:
        # os-ken's threads outlive the event loop, and report each switch that goes as it ends.
        with suppress(RuntimeError):
            loop.call_soon_threadsafe(backend.fabric.handle, datapath, event)

    start_app(listeners.openflow, listeners.openflow_tls, hand_over)
    work = [
        engine.run(),
        backend.monitor(engine.epoch_lock),
        log_problems(engine.snapshot),
        stopping.wait(),
    ]
    done, running = await asyncio.wait(
        map(asyncio.create_task, work), return_when=asyncio.FIRST_COMPLETED
    )
    for task in running:
        task.cancel()
    await runner.cleanup()
    for task in done:
        task.result()
