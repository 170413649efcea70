import shlex
from pathlib import Path
from typing import Annotated

import typer

from sunward.options import Json
from sunward.output import out, print_facts, print_json


def new(
    folder: Annotated[Path, typer.Argument(help="It is made if need be.")], as_json: Json = False
) -> None:
    """Write a small scenario with unequal sites, to change into your own."""
    from controller.scenario.starter import write_starter

    scenario, sites, schema = write_starter(folder)
    if as_json:
        print_json({"scenario": scenario, "sites": sites, "schema": schema})
        return
    out.print(f"Wrote {scenario} and {sites}, and for your editor {schema}.")
    out.print("Their figures are placeholders, to replace with yours. They run as they are:\n")
    named = shlex.quote(f"./{scenario}" if str(scenario).startswith("-") else str(scenario))
    print_facts(
        (f"  sunward {command} {named}", f"# {purpose}")
        for command, purpose in (
            ("check", "what each site was given"),
            ("simulate", "a week, by site"),
            ("compare", "what knowing the weather saves"),
            ("up", "live, with a map; it needs root"),
        )
    )
