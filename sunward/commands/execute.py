import os
from typing import Annotated, Literal

import typer

from common.errors import InputError
from sunward.options import Name, find_testbed


def execute(
    host: Annotated[
        str, typer.Argument(help="A router: its client, else its server, else itself.")
    ],
    command: Annotated[list[str], typer.Argument(help="The command, after --.")],
    name: Name = "default",
    server: Annotated[
        bool, typer.Option("--server", help="On the server, where a router has a client too.")
    ] = False,
    router: Annotated[
        bool, typer.Option("--router", help="On the router itself, where it has a host too.")
    ] = False,
) -> None:
    """Run a command on a client, a server or a router. Its exit code is passed on."""
    if server and router:
        raise InputError("--server and --router", "exclude each other. Give one.")
    testbed = find_testbed(name)
    role: Literal["origin", "router"] | None = None
    if server:
        role = "origin"
    elif router:
        role = "router"
    line = testbed.command_on(host, command, role)
    os.execve(line[0], line, testbed.environment())
