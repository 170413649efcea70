from typing import Annotated, Literal

import typer

from common.errors import InputError
from emulation.reports import live_state
from sunward.options import Ca, Json, Name, TokenFile, Url, find_controller
from sunward.output import out, print_json, print_notes


def replay(
    action: Annotated[
        Literal["pause", "resume", "step", "speed", "seek"] | None,
        typer.Argument(help="With none, show the clock. `step` pauses and replays one epoch."),
    ] = None,
    value: Annotated[
        str | None,
        typer.Argument(
            help="speed: seconds per replayed hour. seek: an hour, or like 07-01T12:15."
        ),
    ] = None,
    name: Name = "default",
    as_json: Json = False,
    url: Url = None,
    token_file: TokenFile = None,
    ca: Ca = None,
) -> None:
    """Pause, resume, step, change the speed of or seek the replay."""
    from controller.daemon.web.remote import STEP_TIMEOUT_S
    from controller.scenario.toml import parse_value

    if (action in ("speed", "seek")) != (value is not None):
        raise InputError(
            f"replay {action}", "takes no value." if value else "needs a value. See --help."
        )
    given = parse_value(value or "")
    changes = {
        "pause": {"paused": True},
        "resume": {"paused": False},
        "step": {"step": True},
        "speed": {"epoch_seconds": given},
        "seek": {"seek": given if isinstance(given, int | float) else value},
    }
    controller = find_controller(name, url, token_file, ca)
    if action:
        clock = controller.change("PATCH", "/replay", changes[action], STEP_TIMEOUT_S)
    else:
        clock = controller.get("/replay")
    if action == "seek":
        print_notes(["That time is booked like any other, also if it was replayed before."])
    if as_json:
        print_json(clock)
    else:
        out.print(live_state.replay_time(clock) if clock["time"] else "Starting.")
