"""The options of the commands that read from Prometheus."""

import inspect
import math
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from common.errors import InputError
from sunward.output import print_notes

if TYPE_CHECKING:
    from controller.backends.services.prometheus import Prometheus
    from controller.backends.services.prometheus_access import Access

_Url = Annotated[
    str | None,
    typer.Option("--prometheus", metavar="URL", help="The Prometheus that has the readings."),
]
_Token = Annotated[
    Path | None,
    typer.Option("--prometheus-token-file", metavar="FILE", help="A file with its bearer token."),
]
_Auth = Annotated[
    Path | None,
    typer.Option("--prometheus-auth-file", metavar="FILE", help="A file with its user:password."),
]
_Ca = Annotated[
    Path | None,
    typer.Option("--prometheus-ca", metavar="FILE", help="The authority of its certificate."),
]
_Cert = Annotated[
    Path | None,
    typer.Option(
        "--prometheus-cert", metavar="FILE", help="A client certificate for it, with the key."
    ),
]
_Timeout = Annotated[
    float | None,
    typer.Option(
        "--prometheus-timeout",
        metavar="SECONDS",
        help="How long one request to it may take.",
        show_default="10",
    ),
]


def _finite(seconds: float | None) -> float | None:
    """Refuse infinity and NaN, which a minimum alone does not keep out."""
    if seconds is not None and not math.isfinite(seconds):
        raise InputError("--step-seconds", f"is {seconds}. Give a number of seconds.")
    return seconds


StepSeconds = Annotated[
    float | None,
    typer.Option(
        "--step-seconds",
        min=0.1,
        metavar="SECONDS",
        callback=_finite,
        help="Shorten a step to this many seconds, for trials.",
    ),
]


def with_prometheus_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags that say how to reach Prometheus, in place of its `access`."""
    flags = inspect.signature(_access).parameters

    @wraps(command)
    def with_access(**given: Any) -> None:
        access = _access(*[given.pop(name) for name in flags])
        command(access=access, **given)

    signature = inspect.signature(command)
    parameters = [
        parameter
        for own in signature.parameters.values()
        for parameter in (flags.values() if own.name == "access" else [own])
    ]
    # Typer reads a command's flags from these two.
    vars(with_access)["__signature__"] = signature.replace(parameters=parameters)
    with_access.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_access


def _access(
    prometheus: _Url = None,
    token_file: _Token = None,
    auth_file: _Auth = None,
    ca: _Ca = None,
    cert: _Cert = None,
    timeout_s: _Timeout = None,
) -> "Access | None":
    """Check the options and print their warnings. With no URL, there is no access."""
    if prometheus is None:
        others = {
            "--prometheus-token-file": token_file,
            "--prometheus-auth-file": auth_file,
            "--prometheus-ca": ca,
            "--prometheus-cert": cert,
            "--prometheus-timeout": timeout_s,
        }
        for flag, value in others.items():
            if value is not None:
                raise InputError(flag, "says how to reach Prometheus. Add --prometheus URL.")
        return None

    from controller.backends.services.prometheus_access import Access

    # The files are read again for each request, perhaps by a process in another folder.
    files = [path and path.absolute() for path in (token_file, auth_file, ca, cert)]
    token_file, auth_file, ca, cert = files
    access = Access(
        prometheus,
        token_file,
        auth_file,
        ca,
        cert,
        Access.timeout_s if timeout_s is None else timeout_s,
    )
    access.check()
    print_notes(access.warnings())
    return access


def required(access: "Access | None") -> "Prometheus":
    """The Prometheus of a command that cannot do without one."""
    from controller.backends.services.prometheus import Prometheus

    if access is None:
        raise InputError("--prometheus", "is needed. Give its address, like http://127.0.0.1:9090.")
    return Prometheus(access)


def require_meters_for(step_seconds: float | None, access: "Access | None") -> None:
    if step_seconds and not access:
        problem = "is for live meters. Add --prometheus URL, or set replay.epoch_seconds."
        raise InputError("--step-seconds", problem)
