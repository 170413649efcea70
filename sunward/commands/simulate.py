import sys
from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated

import typer

from common.errors import InputError
from sunward.options import (
    Csv,
    Json,
    Plugins,
    ReportFile,
    ScenarioName,
    ScheduleFile,
    Sets,
    note_unused_plugins,
    one_format,
    read_world,
)
from sunward.output import err, out, print_json, print_notes, print_table, save_report
from sunward.progress import simulation_bar

if TYPE_CHECKING:
    from emulation.results.result import Result


def simulate(
    scenario: ScenarioName = "default",
    sets: Sets = None,
    hourly: Annotated[bool, typer.Option("--hourly", help="Give each hour's figures too.")] = False,
    steps: Annotated[bool, typer.Option("--steps", help="Give each step's figures too.")] = False,
    by_site: Annotated[
        bool,
        typer.Option(
            "--by-site",
            help="Give every site's figures. With --hourly, --csv and --json have them by hour.",
        ),
    ] = False,
    bound: Annotated[
        bool, typer.Option("--bound", help="Also solve for the least brown energy.")
    ] = False,
    as_json: Json = False,
    as_csv: Csv = False,
    report: ReportFile = None,
    schedule: ScheduleFile = None,
    plugins: Plugins = None,
) -> None:
    """Make the controller's decisions with no network and no root, request by request."""
    from emulation.reports import csv_files, runs
    from emulation.reports.steps import fits_a_chart, why_not_charted
    from emulation.simulator.run import run

    one_format(as_json, as_csv)
    tables = {"--hourly": hourly, "--steps": steps, "--by-site": by_site}
    flags = [flag for flag, given in tables.items() if given]
    if as_csv and steps and len(flags) > 1:
        raise InputError(" and ".join(flags), "make a table each, and a CSV holds one. Give one.")
    world = read_world(scenario, sets)
    note_unused_plugins(world.scenario)
    weather = world.scenario.weather
    keep_hours = hourly or report is not None
    keep_steps = steps or (report is not None and fits_a_chart(weather.hours, weather.step_minutes))
    keep_sites = hourly and by_site and (as_json or as_csv)
    with ExitStack() as schedule_file:
        add_rows = schedule_file.enter_context(csv_files.csv_file(schedule))
        with simulation_bar(weather.hours, bound) as on_hour:
            result = run(
                world,
                keep_hours,
                bound,
                on_hour,
                schedule=add_rows,
                steps=keep_steps,
                by_site=keep_sites,
            )
        print_notes(result.notes[len(world.notes) :])
        try:
            schedule_file.close()
        finally:  # The figures come out even if a file cannot be written.
            _print_result(result, hourly, steps, by_site, as_json, as_csv)
    if schedule:
        err.print(f"Wrote {schedule}")
    if report:
        print_notes(why_not_charted([result]))
        save_report(runs.run_report(result), report)


def _print_result(
    result: "Result", hourly: bool, steps: bool, by_site: bool, as_json: bool, as_csv: bool
) -> None:
    from emulation.reports import csv_files, figures, links, runs, sites
    from emulation.reports.steps import step_rows, steps_table

    if as_json:
        # A report may have needed rows that the user did not ask to see.
        asked = {"hourly": result.hourly if hourly else [], "steps": result.steps if steps else []}
        print_json(result.model_copy(update=asked))
    elif as_csv and steps:
        csv_files.write_csv(step_rows(result), sys.stdout)
    elif as_csv and hourly and by_site:
        csv_files.write_csv(sites.site_hour_rows(result), sys.stdout)
    elif as_csv:
        rows = sites.site_rows(result) if by_site else figures.csv_rows(result, hourly)
        csv_files.write_csv(rows, sys.stdout)
    else:
        if steps:
            by_step = steps_table(result)
            print_table(by_step.headings, by_step.rows)
            out.print()
        if hourly:
            by_hour = runs.hourly_table(result)
            print_table(by_hour.headings, by_hour.rows)
            out.print()
        totals = runs.totals_table(result)
        print_table(totals.headings, totals.rows)
        if by_site or sites.is_equipped(result):
            out.print("\n" + sites.sites_caption(result), soft_wrap=False)
            table = sites.sites_table(result, every=by_site)
            print_table(table.headings, table.rows)
        if result.link_map:
            out.print("\n" + " ".join(links.link_findings(result)), soft_wrap=False)
