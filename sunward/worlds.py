"""A scenario's world, with errors that point into its file."""

from collections.abc import Iterable
from pathlib import Path

from common.errors import InputError
from controller.inputs.build import build_world
from controller.scenario.loader import located
from controller.scenario.model import Scenario
from controller.world.world import World


def world_of(
    source: Scenario | str | Path,
    scenario: Scenario,
    live: bool = False,
    changes: Iterable[str] | None = None,
) -> World:
    """`changes` are the keys that were set over the file."""
    try:
        return build_world(scenario, live)
    except InputError as error:
        raise (
            error if isinstance(source, Scenario) else located(error, source, changes or ())
        ) from None
