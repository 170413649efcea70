from typing import Annotated

import typer

from sunward.examples import epilog
from sunward.options import Json
from sunward.output import print_facts, print_json, print_notes

app = typer.Typer(no_args_is_help=True, help="Look at maps.")


@app.command(epilog=epilog("topology show"))
def show(
    file: Annotated[
        str,
        typer.Argument(
            help="A map file in any format, a topohub name, a table of round trips, "
            "or a scenario's file."
        ),
    ],
    as_json: Json = False,
) -> None:
    """Show what a map holds, before any router is placed or left out."""
    from controller.inputs.topology.summary import SitesSummary, summarise_topology

    summary = summarise_topology(file)
    print_notes(summary.notes)
    if as_json:
        print_json(summary)
        return
    if isinstance(summary, SitesSummary):
        of_sites = {
            "Sites": f"{summary.sites}, with no map",
            "Clients": summary.clients,
            "Servers": summary.servers,
            "Pairs with a round trip": f"{summary.pairs} of {summary.clients * summary.servers}",
            "Round trips": f"{summary.min_round_trip_ms:.1f} to {summary.max_round_trip_ms:.1f} "
            f"ms, with a median of {summary.median_round_trip_ms:.1f}",
            "Without coordinates": summary.without_coordinates,
        }
        print_facts(of_sites.items())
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
