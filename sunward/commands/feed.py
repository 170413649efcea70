from pathlib import Path
from typing import Annotated

import typer

from common.errors import InputError
from emulation.reports import live_state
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

    if [bool(files), listing, undo].count(True) != 1 or (number and not undo):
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
        answer = controller.feed(contents, router or (), utc_offset)
    print_notes(answer.get("notes", ()))
    if as_json:
        print_json(answer)
    elif listing:
        table = live_state.traces_table(answer["traces"])
        print_table(table.headings, table.rows)
    else:
        done = f"Undid feed {answer['feed']}" if undo else f"Feed {answer['feed']}"
        out.print(f"{done}. {live_state.feed_changes(answer)}")
