"""The arguments and options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sunward.output import print_notes

if TYPE_CHECKING:
    from controller.remote import Remote
    from controller.scenario.model import Scenario
    from controller.world import World
    from emulation.testbed.running import Testbed

ScenarioName = Annotated[
    str, typer.Argument(metavar="[SCENARIO]", help="A TOML file or a bundled name.")
]
Sets = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key. May be repeated."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Name = Annotated[
    str, typer.Option(envvar="SUNWARD_NAME", help="Which testbed, where several run side by side.")
]
_REMOTE = "A controller outside the testbed"
Url = Annotated[
    str | None, typer.Option(envvar="SUNWARD_URL", help="Its address.", rich_help_panel=_REMOTE)
]
TokenFile = Annotated[
    Path | None,
    typer.Option(envvar="SUNWARD_TOKEN_FILE", help="Its token's file.", rich_help_panel=_REMOTE),
]
Ca = Annotated[
    Path | None,
    typer.Option(envvar="SUNWARD_CA", help="Its certificate's authority.", rich_help_panel=_REMOTE),
]
UtcOffset = Annotated[
    float | None,
    typer.Option(min=-12, max=14, help="The file's time zone in hours, if absent or wrong in it."),
]


def read_scenario(scenario: str, sets: list[str] | None) -> "Scenario":
    from controller.scenario.loader import load_scenario
    from controller.scenario.toml import parse_assignments

    return load_scenario(scenario, parse_assignments(sets or ()))


def read_world(scenario: str, sets: list[str] | None) -> "World":
    from controller.world import build_world

    world = build_world(read_scenario(scenario, sets))
    print_notes(world.notes)
    return world


def find_testbed(name: str) -> "Testbed":
    from emulation.testbed.run_folder import RunFolder
    from emulation.testbed.running import Testbed

    return Testbed(RunFolder(name))


def find_controller(
    name: str, url: str | None, token_file: Path | None, ca: Path | None
) -> "Remote":
    from controller.remote import Remote

    return Remote(url, token_file, ca) if url else find_testbed(name).remote
