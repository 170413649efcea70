"""A run's result, from what its loop has booked and scored."""

from common.minutes import tidy_hours
from controller.accounts.score import Score
from controller.accounts.totals import Totals
from controller.planning.policies import idle_settings
from controller.world.world import World
from emulation.results.result import Inputs, Result


def result_of(world: World, energy: Totals, score: Score, inputs: Inputs) -> Result:
    """The figures of the whole run, with its notes. The caller adds any hourly rows."""
    scenario, network = world.scenario, world.network
    figures = score.figures(world, energy)
    return Result(
        **dict(figures),
        routers=network.size,
        links=int(network.members.sum()),
        hours=tidy_hours(energy.hours),
        notes=[
            *_live_supply_notes(world),
            *world.notes,
            *world.timetable_notes(),
            *world.calendar_notes(),
            *idle_settings(scenario, network),
            *score.notes,
            *figures.losses(),
            *score.limits.notes(),
            *score.links.notes(scenario),
        ],
        scenario=scenario.model_dump(),
        hourly=[],
        inputs=inputs,
        worst_failure=score.links.worst_failure,
        link_map=score.links.link_map(world),
        sites=score.sites.figures(world, energy.hours),
    )


def _live_supply_notes(world: World) -> list[str]:
    if not world.meters:
        return []
    keys = ", ".join(f"readings.{quantity}" for quantity in world.meters)
    return [
        f"The supply was live: Prometheus gave {keys}. `sunward simulate` reads files in place of "
        "meters, so it does not repeat this run."
    ]
