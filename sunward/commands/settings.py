from typing import Annotated

import typer

from sunward.options import Ca, Json, Name, TokenFile, Url, find_controller
from sunward.output import print_facts, print_json, print_notes


def settings(
    assignments: Annotated[
        list[str] | None, typer.Argument(metavar="KEY=VALUE", help="With none, list them all.")
    ] = None,
    name: Name = "default",
    as_json: Json = False,
    url: Url = None,
    token_file: TokenFile = None,
    ca: Ca = None,
) -> None:
    """Change alpha or a policy on the running controller, from the next epoch on."""
    from controller.scenario.toml import parse_assignments

    changes = parse_assignments(assignments or ())
    controller = find_controller(name, url, token_file, ca)
    answer = (
        controller.change("PATCH", "/settings", changes) if changes else controller.get("/settings")
    )
    replaced = answer.get("replaced", {}).values()
    print_notes(f"{fallback['reason']} What is shown stands in for it." for fallback in replaced)
    if as_json:
        print_json(answer)
    else:
        shown = changes or answer["settings"]
        print_facts((key, value) for key, value in answer["settings"].items() if key in shown)
