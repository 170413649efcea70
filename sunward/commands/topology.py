from typing import Annotated

import typer

from sunward.examples import epilog
from sunward.options import Json
from sunward.output import print_facts, print_json, print_notes

app = typer.Typer(no_args_is_help=True, help="Look at maps.")


@app.command(epilog=epilog("topology show"))
def show(
    file: Annotated[str, typer.Argument(help="A map file in any format, or a topohub name.")],
    as_json: Json = False,
) -> None:
    """Show what a map holds, before any router is placed or left out."""
    from controller.inputs.topology.reader import read_map

    summary = read_map(file).summary()
    print_notes(summary.notes)
    if as_json:
        print_json(summary)
        return
    bundles = f"{summary.bundles}, making {summary.members} links in all"
    capacity = f"{summary.with_capacity}, of {summary.capacity_mbit_s / 1e3:,.6g} Gbit/s in all"
    facts = {
        "Format": summary.format,
        "Routers": summary.routers,
        "Links": summary.links,
        "Bundles": bundles if summary.bundles else None,
        "With a capacity": capacity if summary.with_capacity else 0,
        "With a weight": summary.with_weight,
        "With a delay": summary.with_delay,
        "Components": summary.components,
        "Without coordinates": summary.without_coordinates,
    }
    print_facts(facts.items())
