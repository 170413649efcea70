from pathlib import Path
from typing import Annotated, Literal

import typer

from sunward.options import Plugins


def agent(
    router: Annotated[str, typer.Argument(help="Its router's name in the controller's scenario.")],
    token_file: Annotated[
        Path, typer.Option(envvar="SUNWARD_TOKEN_FILE", help="A copy of the controller's token.")
    ],
    url: Annotated[
        str, typer.Option(envvar="SUNWARD_URL", help="The controller.")
    ] = "http://127.0.0.1:8490",
    role: Annotated[
        Literal["router", "origin", "client"], typer.Option(help="What to be.")
    ] = "router",
    netns: Annotated[
        Path | None,
        typer.Option(help="Serve content in this network namespace, like /run/netns/NAME."),
    ] = None,
    ca: Annotated[
        Path | None, typer.Option(envvar="SUNWARD_CA", help="The authority of an https URL.")
    ] = None,
    application: Annotated[
        str | None, typer.Option(help="For an origin: the port or URL of a running web server.")
    ] = None,
    plugins: Plugins = None,
) -> None:
    """Run one agent alone. It gets its weather and its orders from the controller."""
    from agents.alone import run_agent
    from agents.channel import Controller
    from common.logs import log_to_stderr
    from controller.daemon.state.private import read_token
    from controller.daemon.web.remote import check_url, trusting

    scheme, address = check_url(url)
    log_to_stderr()
    tls = trusting(ca) if scheme == "https" else None
    controller = Controller(f"{scheme}://{address}", read_token(token_file), tls)
    run_agent(role, router, controller, netns, application)
