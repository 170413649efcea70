import shlex
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from common.errors import InputError, count
from sunward.examples import epilog
from sunward.options import Json, Plugins, ScenarioName, Sets, read_metered_world, read_scenario
from sunward.output import out, print_json, print_notes
from sunward.prometheus_options import StepSeconds, required, with_prometheus_flags

if TYPE_CHECKING:
    from controller.backends.services.prometheus_access import Access

app = typer.Typer(no_args_is_help=True, help="Turn Prometheus's past into files.")
# With the weeks before them, these days must fit into the one year that files can replay.
MOST_DAYS = 300


@app.command(epilog=epilog("readings get"))
@with_prometheus_flags
def get(
    scenario: ScenarioName,
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where the files go.")],
    access: "Access | None" = None,
    days: Annotated[
        int | None,
        typer.Option(min=1, max=MOST_DAYS, metavar="N", help="The last N days.", show_default="30"),
    ] = None,
    since: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="From this time on, such as when a steered run began."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the readings that are in that folder.")
    ] = False,
    sets: Sets = None,
    step_seconds: StepSeconds = None,
    as_json: Json = False,
    plugins: Plugins = None,
) -> None:
    """Write the past of a scenario's readings as files, with a scenario that replays them."""
    from common.wall_clock import WallClock
    from controller.backends.services import past_files
    from controller.scenario.loader import scenario_path
    from controller.scenario.real_time import RealTime

    server = required(access)
    if days and since:
        raise InputError("--days and --since", "exclude each other. Give one.")
    wanted, now = read_scenario(scenario, sets), WallClock().unix_time()
    if scenario_path(scenario).resolve().parent == folder.resolve():
        raise InputError(str(folder), "holds the scenario itself. Name another folder.")
    past_files.require_free(folder, overwrite)
    if since:
        time = RealTime.beginning(_unix_time(since), wanted, step_seconds)
        steps = past_files.steps_since(time, wanted, now)
        if not 0 < len(steps) <= MOST_DAYS * 24 * wanted.steps_per_hour:
            raise InputError("--since", f"must be from one step to {MOST_DAYS} days ago.")
    else:
        time, steps = past_files.last_days(wanted, days or 30, now, step_seconds)
    world = read_metered_world(scenario, sets, time)
    done = past_files.write_past(world, server, time, steps, folder)
    print_notes(done.notes)
    if as_json:
        print_json(done)
        return
    out.print(f"Wrote {count(done.hours, 'hour')} from {done.start} on to {folder}.")
    out.print(
        f"See what steering would have saved: sunward compare {shlex.quote(str(done.scenario))}"
    )


def _unix_time(text: str) -> float:
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        time = None
    if time is None or time.tzinfo is None or time.year < 1971:
        raise InputError("--since", "needs a time with its zone, like 2027-01-02T10:35Z.")
    return time.timestamp()
