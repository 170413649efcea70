from typing import Annotated

import typer

from sunward.options import Json, Plugins, ScenarioName, Sets, read_scenario
from sunward.output import out, print_json, print_table, print_wrapped


def check(
    scenario: ScenarioName = "default",
    sets: Sets = None,
    live: Annotated[bool, typer.Option("--live", help="As the testbed would run it.")] = False,
    as_json: Json = False,
    plugins: Plugins = None,
) -> None:
    """Show what each site was given and from where, and every note, with no run."""
    from controller.inputs.build import build_users_world
    from controller.scenario.toml import parse_assignments
    from emulation.reports import check as words
    from emulation.results.check import check_world

    changes = parse_assignments(sets or ())
    world = build_users_world(scenario, read_scenario(scenario, sets), live, changes)
    found = check_world(world, scenario, changes, "--set")
    if as_json:
        print_json(found)
        return
    print_wrapped(words.summary(found))
    for title, table in words.tables(found):
        out.print()
        print_wrapped(title, style="bold")
        print_table(table.headings, table.rows, for_reading=True)
    out.print()
    for note in found.notes:
        print_wrapped(f"note: {note}", style="yellow")
    if not found.notes:
        out.print("There are no notes.")
