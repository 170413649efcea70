from pathlib import Path
from typing import Annotated

import typer

from sunward.options import Json, Name, find_testbed, writable
from sunward.output import err, out, print_json, print_notes


def capture(
    router: Annotated[str, typer.Argument(help="One end of the link.")],
    neighbour: Annotated[str, typer.Argument(help="The other end.")],
    file: Annotated[Path, typer.Argument(callback=writable, help="The pcap file to write.")],
    expression: Annotated[
        list[str] | None, typer.Argument(metavar="FILTER", help="As for tcpdump, such as icmp.")
    ] = None,
    seconds: Annotated[float, typer.Option(min=0.1, max=86_400, help="Or until Ctrl-C.")] = 10,
    name: Name = "default",
    as_json: Json = False,
) -> None:
    """Capture a link's packets, both ways, to a pcap file."""
    from emulation.testbed.launcher.capture import capture_link

    def started() -> None:
        err.print(f"Capturing for {seconds:g} s")

    testbed = find_testbed(name)
    kept, lost = capture_link(
        testbed, (router, neighbour), file, seconds, expression or (), started
    )
    if lost:
        print_notes([f"{lost:,} packets came too fast, and are missing."])
    if as_json:
        print_json({"file": str(file), "packets": kept, "lost": lost})
    else:
        out.print(f"Wrote {kept:,} packets to {file}")
