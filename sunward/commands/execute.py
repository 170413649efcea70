import os
from typing import Annotated

import typer

from sunward.options import Name, find_testbed


def execute(
    host: Annotated[str, typer.Argument(help="A client or a server, by its router's name.")],
    command: Annotated[list[str], typer.Argument(help="The command, after --.")],
    name: Name = "default",
    server: Annotated[
        bool, typer.Option("--server", help="On the server, where a router has a client too.")
    ] = False,
) -> None:
    """Run a command on a client or server. Its exit code is passed on."""
    line = find_testbed(name).command_on(host, command, server)
    # The testbed has no route out, so a proxy could only get in the way.
    environment = {
        key: value for key, value in os.environ.items() if not key.lower().endswith("_proxy")
    }
    os.execve(line[0], line, environment)
