from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from sunward.options import Json, Plugins, ScenarioName, Sets, read_scenario
from sunward.output import out, print_json, print_table, print_wrapped
from sunward.prometheus_options import StepSeconds, require_meters_for, with_prometheus_flags

if TYPE_CHECKING:
    from controller.backends.services.prometheus_access import Access


@with_prometheus_flags
def check(
    scenario: ScenarioName = "default",
    sets: Sets = None,
    live: Annotated[bool, typer.Option("--live", help="As the testbed would run it.")] = False,
    as_json: Json = False,
    plugins: Plugins = None,
    access: "Access | None" = None,
    step_seconds: StepSeconds = None,
) -> None:
    """Show what each site was given and from where, and every note, with no run.

    With --prometheus, show also what each of its queries gives for each site.
    """
    from controller.inputs.build import build_users_world
    from controller.scenario.toml import parse_assignments
    from emulation.reports import check as words
    from emulation.results.check import check_world

    require_meters_for(step_seconds, access)
    changes = parse_assignments(sets or ())
    wanted, readings = read_scenario(scenario, sets), None
    build = partial(build_users_world, scenario, live=live, changes=changes)
    if access:
        from common.wall_clock import WallClock
        from controller.backends.services.probe import probe
        from controller.backends.services.prometheus import Prometheus
        from controller.inputs.metered import build_metered_world
        from controller.scenario.real_time import RealTime

        time = RealTime.beginning(WallClock().unix_time(), wanted, step_seconds)
        steered = not live and "requests_per_s" in wanted.readings.queries
        world = build_metered_world(wanted, time, steered, build)
        readings = probe(world, Prometheus(access), time)
    else:
        world = build(wanted)
    found = check_world(world, scenario, changes, "--set", readings)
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
