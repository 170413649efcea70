"""The options of the commands that read from Prometheus."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from common.errors import InputError
from sunward.output import print_notes

if TYPE_CHECKING:
    from controller.backends.services.prometheus import Access, Prometheus

PrometheusUrl = Annotated[
    str | None,
    typer.Option("--prometheus", metavar="URL", help="The Prometheus that has the readings."),
]
PrometheusToken = Annotated[
    Path | None,
    typer.Option("--prometheus-token-file", metavar="FILE", help="A file with its bearer token."),
]
PrometheusAuth = Annotated[
    Path | None,
    typer.Option("--prometheus-auth-file", metavar="FILE", help="A file with its user:password."),
]
PrometheusCa = Annotated[
    Path | None,
    typer.Option("--prometheus-ca", metavar="FILE", help="The authority of its certificate."),
]
PrometheusCert = Annotated[
    Path | None,
    typer.Option(
        "--prometheus-cert", metavar="FILE", help="A client certificate for it, with the key."
    ),
]
PrometheusTimeout = Annotated[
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


def prometheus_access(
    url: str | None,
    token_file: Path | None,
    auth_file: Path | None,
    ca: Path | None,
    cert: Path | None,
    timeout_s: float | None,
) -> "Access | None":
    """Check the options and print their warnings. With no URL, there is no access."""
    if url is None:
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

    from controller.backends.services.prometheus import Access

    # The files are read again for each request, perhaps by a process in another folder.
    files = [path and path.absolute() for path in (token_file, auth_file, ca, cert)]
    token_file, auth_file, ca, cert = files
    access = Access(
        url, token_file, auth_file, ca, cert, Access.timeout_s if timeout_s is None else timeout_s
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


def require_live_for(step_seconds: float | None, access: "Access | None") -> None:
    if step_seconds and not access:
        problem = "is for live meters. Add --prometheus URL, or set replay.epoch_seconds."
        raise InputError("--step-seconds", problem)
