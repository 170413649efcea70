from typing import Annotated, Any

import typer

from sunward.options import Ca, Json, Name, Url, find_controller
from sunward.output import out, print_json, print_table


def flows(
    router: Annotated[str, typer.Argument(help="A router's name.")],
    name: Name = "default",
    as_json: Json = False,
    url: Url = None,
    ca: Ca = None,
) -> None:
    """Show the flows that a router holds, in words, the busiest first."""
    answer = find_controller(name, url, None, ca).get("/flows", router=router)
    if as_json:
        print_json(answer)
    elif not answer["flows"]:
        out.print(f"{router} holds no flows. It is asleep, or no path passes it.")
    else:
        print_table(["Takes", "To", "Along", "Packets", "Bytes"], map(_row, answer["flows"]))


def _row(flow: dict[str, Any]) -> list[str]:
    along = " > ".join(flow["path"])
    return [flow["takes"], flow["to"], along, f"{flow['packets']:,}", f"{flow['bytes']:,}"]
