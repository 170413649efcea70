"""Builds the world of a run on live meters."""

from collections.abc import Callable
from dataclasses import replace

from common.errors import InputError
from common.notes import Notes
from controller.scenario.live_sections import Quantity
from controller.scenario.model import Scenario
from controller.scenario.real_time import RealTime, fit_for_meters
from controller.world.metered import on_meters
from controller.world.world import World

# The testbed has emulated clients, machines and batteries, so it reads only these.
_FROM_OUTSIDE: tuple[Quantity, ...] = ("supply_w", "carbon_g_per_kwh", "price_per_kwh")


def build_metered_world(
    scenario: Scenario, time: RealTime, steered: bool, build: Callable[..., World]
) -> World:
    """The world of real services that are `steered`, or else of a testbed on the live supply.

    `build` reads the files that the scenario still needs.
    """
    notes = Notes()
    written_offset = scenario.weather.utc_offset
    scenario = time.dated(fit_for_meters(scenario, steered, notes))
    if (offset := scenario.weather.utc_offset) != written_offset:
        notes.add(f"The stored run keeps the weather.utc_offset that it began with, {offset:g}.")
    if not steered:
        unread = [
            f"readings.{key}" for key in scenario.readings.queries if key not in _FROM_OUTSIDE
        ]
        if unread:
            notes.add(
                f"The testbed has clients and pools of its own, and leaves {', '.join(unread)}."
            )
        scenario = scenario.replaced(dict.fromkeys(unread))
    world = build(scenario, metered=True)
    if steered and not world.machines.exist:
        problem = (
            "is 0, and no site has machines, so there is nothing to steer. Give each pool some."
        )
        raise InputError("serving.machines", problem)
    return replace(on_meters(world, scenario.readings.queries), notes=(*notes, *world.notes))
