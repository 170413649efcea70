from pathlib import Path
from typing import Annotated, Any

import typer

from common.errors import InputError, count, some
from sunward.options import Ca, Json, Name, TokenFile, Url, UtcOffset, find_controller
from sunward.output import out, print_json, print_notes, print_table


def feed(
    files: Annotated[list[Path] | None, typer.Argument(help="Weather files in any format.")] = None,
    router: Annotated[
        list[str] | None, typer.Option(help="Give them to this router. May be repeated.")
    ] = None,
    utc_offset: UtcOffset = None,
    listing: Annotated[bool, typer.Option("--list", help="List the traces instead.")] = False,
    undo: Annotated[bool, typer.Option("--undo", help="Undo the latest feed instead.")] = False,
    number: Annotated[int | None, typer.Option("--feed", min=1, help="With --undo: which.")] = None,
    name: Name = "default",
    as_json: Json = False,
    url: Url = None,
    token_file: TokenFile = None,
    ca: Ca = None,
) -> None:
    """Give the running controller new weather, all files or none, from the next epoch on."""
    from common.inputs.text import read_bytes

    if bool(files) + listing + undo != 1 or (number and not undo):
        raise InputError(
            "feed", "needs one of these: files, --list, or --undo with an optional --feed."
        )
    contents = [(file.name, read_bytes(file)) for file in files or ()]
    controller = find_controller(name, url, token_file, ca)
    if listing:
        answer = controller.get("/traces")
    elif undo:
        answer = controller.change("DELETE", f"/feeds/{number or 'latest'}")
    else:
        fields = [("router", own) for own in router or ()]
        answer = controller.feed(
            contents, fields + [("utc_offset", str(utc_offset))] * (utc_offset is not None)
        )
    print_notes(answer.get("notes", ()))
    if as_json:
        print_json(answer)
    elif listing:
        _list(answer["traces"])
    else:
        changed = answer["changed_routers"]
        done = f"Undid feed {answer['feed']}" if undo else f"Feed {answer['feed']}"
        routers = f": {some(changed, most=20)}" if changed else ""
        out.print(
            f"{done}. New weather from the next epoch for {count(len(changed), 'router')}{routers}"
        )


def _list(traces: list[dict[str, Any]]) -> None:
    print_table(
        ["Feed", "Trace", "Sun hours", "Wind hours", "Starts", "Routers"],
        (
            [
                own["feed"],
                own["name"],
                own["sun_hours"],
                own["wind_hours"],
                own["starts"],
                some(own["routers"]),
            ]
            for own in traces
        ),
    )
