"""Serves the daemon's web face beside its engine, until the process is told to stop."""

import asyncio
import ipaddress
import signal
import socket
import ssl
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from aiohttp import web

from agents.http import patience
from controller.daemon.engine import Engine
from controller.daemon.problems import log_problems

TOKEN_FILE = "token"


@dataclass(frozen=True)
class Listeners:
    """The sockets to serve, already listening, and who may come through them."""

    http: Sequence[socket.socket]
    openflow: socket.socket | None = None
    http_tls: ssl.SSLContext | None = None
    openflow_tls: ssl.SSLContext | None = None
    host_names: Sequence[str] = ()

    @property
    def url(self) -> str:
        return f"{'https' if self.http_tls else 'http'}://{_address(self.http[0])}"

    @property
    def openflow_target(self) -> str:
        assert self.openflow
        return f"{'ssl' if self.openflow_tls else 'tcp'}:{_address(self.openflow)}"

    def warnings(self) -> Iterator[str]:
        if ipaddress.ip_address((self.openflow or self.http[0]).getsockname()[0]).is_loopback:
            return
        if not self.http_tls:
            yield "The token crosses the network in the clear. See --tls-cert."
        if self.openflow and not self.openflow_tls:
            yield "Anyone who reaches the OpenFlow port can pose as a switch. See --switch-ca."


def _address(listening: socket.socket) -> str:
    host, port, *_ = listening.getsockname()
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


async def serve(engine: Engine, app: web.Application, listeners: Listeners) -> None:
    """Run until SIGTERM or SIGINT. If any part fails, stop the others and raise its error."""
    stopping = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stopping.set)
    runner = web.AppRunner(
        app, access_log=None, shutdown_timeout=0.2, keepalive_timeout=patience.IDLE_S
    )
    await runner.setup()
    for listening in listeners.http:
        patience.limit_unread_time(listening)
        await web.SockSite(runner, listening, ssl_context=listeners.http_tls, backlog=4096).start()
    work = [
        engine.run(),
        engine.monitor(),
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
