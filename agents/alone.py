"""One agent in a process of its own."""

import asyncio
import contextlib
import signal
from collections.abc import Callable
from functools import partial
from pathlib import Path

import uvloop
from yarl import URL

from agents.channel import Agent, Controller, follow
from agents.client import Client
from agents.content import HTTP_PORT
from agents.namespace import Namespace
from agents.origin import Origin
from agents.protocol import Role
from agents.router import RouterAgent
from common.errors import InputError, SunwardError

AGENTS: dict[Role, Callable[[str, Namespace], Agent]] = {
    "router": RouterAgent,
    "origin": Origin,
    "client": Client,
}


def run_agent(
    role: Role,
    name: str,
    controller: Controller,
    netns: Path | None,
    application: str | None = None,
) -> None:
    """Run one agent until SIGTERM or Ctrl-C."""
    make = (
        partial(Origin, application=_application_url(application, role))
        if application
        else AGENTS[role]
    )
    namespace = Namespace(netns)
    try:
        # It is better to fail now than at the first wake-up.
        namespace.listen(0 if role == "client" else HTTP_PORT).close()
    except OSError as error:
        raise SunwardError(
            f"Cannot open port {HTTP_PORT} in {netns or 'this network namespace'}: "
            f"{error.strerror}. The port must be free, and the agent needs root."
        ) from None

    async def run() -> None:
        following = asyncio.create_task(follow(make(name, namespace), controller))
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, following.cancel)
        with contextlib.suppress(asyncio.CancelledError):
            await following

    uvloop.run(run())


def _application_url(application: str, role: Role) -> str:
    """The URL that `--application` names, which may be given as a bare port."""
    if role != "origin":
        raise InputError("--application", "it is for an origin. Add --role origin.")
    try:
        url = URL(f"http://127.0.0.1:{application}" if application.isdecimal() else application)
    except ValueError:
        url = URL()
    if url.scheme != "http" or not url.host or url.raw_path_qs != "/" or url.user:
        raise InputError(
            "--application",
            f"{application!r} is no server. Give a port, or a URL with no path, "
            "like http://127.0.0.1:8080.",
        )
    if url.port == HTTP_PORT and url.host in ("127.0.0.1", "localhost"):
        raise InputError("--application", f"the agent takes port {HTTP_PORT}. Use another.")
    return str(url.origin())
