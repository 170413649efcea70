from pathlib import Path
from typing import Annotated, Any

import typer

from common.errors import InputError, count, some
from sunward.options import Ca, Json, Name, TokenFile, Url, UtcOffset, find_controller
from sunward.output import out, print_json, print_notes, print_table


def feed(
    files: Annotated[
        list[Path] | None,
        typer.Argument(help="Files of weather or measured output, in any format."),
    ] = None,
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
    """Give the running controller weather or output, all files or none, from the next epoch on."""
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
        fields = [("router", given) for given in router or ()]
        if utc_offset is not None:
            fields.append(("utc_offset", str(utc_offset)))
        answer = controller.feed(contents, fields)
    print_notes(answer.get("notes", ()))
    if as_json:
        print_json(answer)
    elif listing:
        _list(answer["traces"])
    else:
        done = f"Undid feed {answer['feed']}" if undo else f"Feed {answer['feed']}"
        out.print(f"{done}. {_changes(answer)}")


def _changes(answer: dict[str, Any]) -> str:
    changed = answer["changed_routers"]
    at_once = answer.get("changed_next", changed)  # an earlier controller does not tell them apart
    later = [name for name in changed if name not in at_once]
    what = "output" if any(trace.get("measured") for trace in answer["traces"]) else "weather"
    said = [
        f"New {what} {when} for {count(len(names), 'router')}: {some(names, most=20)}"
        for when, names in (("from the next epoch", at_once), ("in other hours", later))
        if names
    ]
    return ". ".join(said) or "No router changed."


def _list(traces: list[dict[str, Any]]) -> None:
    rows = (
        [
            trace["feed"],
            trace["name"] + " (output)" * trace.get("measured", False),
            *(trace[key] for key in ("sun_hours", "wind_hours", "starts")),
            some(trace["routers"]),
        ]
        for trace in traces
    )
    print_table(["Feed", "Trace", "Sun hours", "Wind hours", "Starts", "Routers"], rows)
