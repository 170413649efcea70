"""Running the controller until it is told to stop."""

import asyncio
import ipaddress
import signal
import socket
import ssl
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import uvloop
from aiohttp import web

from agents.http import patience
from common.collector import collect_less_often
from controller.backends.sdn.openflow.app import start_app
from controller.backends.sdn.openflow.wiring import Wiring
from controller.daemon.engine import Engine
from controller.daemon.problems import log_problems
from controller.daemon.state.private import ensure_token
from controller.daemon.state.store import Store
from controller.daemon.web.app import make_app
from controller.world.world import World

TOKEN_FILE, STATE_FILE = "token", "state.sqlite"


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
    make_engine: Callable[[World, Wiring, Store], Engine] = Engine,
) -> None:
    """`state_dir` must be safe from other users. See `private.private_folder`."""
    token = ensure_token(state_dir / TOKEN_FILE)
    with closing(Store(state_dir / STATE_FILE, world.network.names)) as store:
        collect_less_often()
        uvloop.run(_serve(make_engine(world, wiring, store), listeners, token, assembly_s))


async def _serve(engine: Engine, listeners: Listeners, token: str, assembly_s: float) -> None:
    loop = asyncio.get_running_loop()
    stopping = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, stopping.set)
    app = make_app(engine, token, listeners.host_names)
    runner = web.AppRunner(
        app, access_log=None, shutdown_timeout=0.2, keepalive_timeout=patience.IDLE_S
    )
    await runner.setup()
    for listening in listeners.http:
        patience.limit_unread_time(listening)
        await web.SockSite(runner, listening, ssl_context=listeners.http_tls, backlog=4096).start()
    start_app(
        listeners.openflow,
        listeners.openflow_tls,
        lambda datapath, event: loop.call_soon_threadsafe(engine.fabric.handle, datapath, event),
    )
    work = [
        engine.run(assembly_s),
        engine.take_readings(),
        engine.audit_tables(),
        log_problems(engine),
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
