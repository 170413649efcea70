from typing import Annotated

import typer

from common.errors import count
from sunward.options import Json, Plugins, Sets, read_world
from sunward.output import out, print_json, print_table


def route(
    scenario: Annotated[str, typer.Argument(help="A TOML file or a bundled name.")],
    client: Annotated[str, typer.Argument(help="A client's router.")],
    server: Annotated[str, typer.Argument(help="A server's router.")],
    hour: Annotated[
        int, typer.Option(min=0, max=10**6, help="Hours from the scenario's start.")
    ] = 0,
    sets: Sets = None,
    as_json: Json = False,
    plugins: Plugins = None,
) -> None:
    """Show one path, with each hop's gradients. Needs no testbed."""
    from emulation.simulator.epochs import route_at

    world = read_world(scenario, sets)
    found = route_at(world, client, server, hour)
    if as_json:
        print_json(found)
        return
    if not found.path:
        out.print(f"{client} cannot reach {server} at {found.time}.")
        return
    out.print(" > ".join(found.path), style="bold")
    if not world.network.has_map:
        out.print(f"{found.round_trip_ms:.1f} ms there and back, at {found.time}, with no map")
        return
    hops = count(len(found.hops), "hop")
    length = f"{hops} (shortest {found.shortest_hops}), {found.round_trip_ms:.1f} ms there and back"
    out.print(f"{length}, at {found.time}, alpha {found.alpha:g}\n")
    rows = (
        [
            hop.router if choice is hop.choices[0] else None,
            choice.neighbour,
            f"{choice.green_ratio:.3f}",
            choice.hops_to_server,
            f"{choice.hop_term:.3f}",
            f"{choice.gradient:.3f}",
            "taken" if choice.neighbour == hop.next else None,
        ]
        for hop in found.hops
        for choice in hop.choices
    )
    print_table(["At", "Neighbour", "Green ratio", "Hops left", "Hop term", "Gradient", ""], rows)
