from typing import Annotated

import typer

from sunward.options import Json, Name, find_testbed
from sunward.output import out, print_json, print_notes

_HELP = (
    "link A B down|up, router R down|up, agent R down|up, or link A B with any of rate=20 "
    "delay=30ms loss=1%. With none, list the faults."
)


def fault(
    words: Annotated[list[str] | None, typer.Argument(metavar="WORD", help=_HELP)] = None,
    name: Name = "default",
    as_json: Json = False,
) -> None:
    """Break, slow or mend a link, a router or an agent. The controller is not told."""
    from controller.scenario.faults import Faults, parse_fault

    if words:
        from emulation.testbed.faults import inject

        wanted = parse_fault(words)
        testbed = find_testbed(name)
        faults, notes = inject(testbed.folder, wanted, testbed.pid_of)
        print_notes(notes)
    else:
        faults = find_testbed(name).folder.find(Faults) or Faults()
    if as_json:
        print_json(
            {kind: broken if kind == "shaped" else sorted(broken) for kind, broken in faults}
        )
        return
    lines = [f"down: link {a} {b}" for a, b in faults.links]
    lines += [f"down: router {router}" for router in faults.routers]
    lines += [f"down: agent {router}" for router in faults.agents]
    lines += [f"shaped: link {a} {b} {shape.words()}" for (a, b), shape in faults.shaped]
    out.print("\n".join(sorted(lines)) or "Nothing is down.")
