from typing import Annotated

import typer

from common.errors import InputError
from sunward.options import Json, Name, find_testbed
from sunward.output import out, print_json

_FORMS = "link ROUTER ROUTER down|up, router ROUTER down|up, or agent ROUTER down|up"


def fault(
    words: Annotated[
        list[str] | None,
        typer.Argument(metavar="WORD", help=f"{_FORMS}. With none, list the faults."),
    ] = None,
    name: Name = "default",
    as_json: Json = False,
) -> None:
    """Break or mend a link, a router or an agent. The controller is not told."""
    from emulation.testbed.faults import inject
    from emulation.testbed.run_folder import Faults

    match words:
        case None | []:
            faults = find_testbed(name).folder.find(Faults) or Faults()
        case ["link", a, b, "down" | "up" as state]:
            faults = inject(find_testbed(name), "link", [a, b], state == "down")
        case ["router" | "agent" as kind, router, "down" | "up" as state]:
            faults = inject(
                find_testbed(name),
                "router" if kind == "router" else "agent",
                [router],
                state == "down",
            )
        case _:
            raise InputError("fault", f"is written as {_FORMS}.")
    if as_json:
        print_json({kind: sorted(broken) for kind, broken in faults})
        return
    lines = [f"link {a} {b}" for a, b in faults.links]
    lines += [f"router {router}" for router in faults.routers] + [
        f"agent {router}" for router in faults.agents
    ]
    out.print("\n".join(f"down: {line}" for line in sorted(lines)) or "Nothing is down.")
