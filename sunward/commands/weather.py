import shlex
from pathlib import Path
from typing import Annotated

import typer

from common.errors import count
from sunward.examples import epilog
from sunward.options import Json, PlotFile, Plugins, ScenarioName, Sets, UtcOffset, read_scenario
from sunward.output import out, print_facts, print_json, print_notes, save_report
from sunward.progress import progress_bar

app = typer.Typer(no_args_is_help=True, help="Look at weather files, or download some.")


@app.command(epilog=epilog("weather show"))
def show(
    file: Annotated[Path, typer.Argument(help="A weather file in any format.")],
    utc_offset: UtcOffset = None,
    max_gap_hours: Annotated[
        float, typer.Option(min=0, help="Fill gaps up to this long, as weather.max_gap_hours does.")
    ] = 3,
    plot: PlotFile = None,
    as_json: Json = False,
) -> None:
    """Show what a weather file holds, and what reading it repaired."""
    from emulation.reports.weather import summarise, weather_facts, weather_report
    from weather.reader import read_trace

    trace = read_trace(file, utc_offset, max_gap_hours)
    summary = summarise(trace)
    print_notes(summary.notes)
    if plot:
        save_report(weather_report(trace), None, plot)
    if as_json:
        print_json(summary)
    else:
        print_facts(weather_facts(summary).items())


@app.command(epilog=epilog("weather get"))
def get(
    year: Annotated[int, typer.Option(help="A whole year, from 1940 on.")],
    scenario: ScenarioName = "default",
    sets: Sets = None,
    folder: Annotated[
        Path | None, typer.Option(help="Where the files go. By default, weather-YEAR.")
    ] = None,
    url: Annotated[
        str | None, typer.Option(help="Another address for the archive, with any key in its query.")
    ] = None,
    as_json: Json = False,
    plugins: Plugins = None,
) -> None:
    """Download a year of weather for each site of a scenario's map, from Open-Meteo."""
    from common.notes import Notes
    from controller.inputs.build import site_places
    from weather.archive import ADDRESS, Archive
    from weather.download import download_year

    notes = Notes()
    sites = site_places(read_scenario(scenario, sets), notes)
    print_notes(notes)
    archive = Archive(ADDRESS if url is None else url, lambda note: print_notes([note]))
    with progress_bar("Sites") as progress:
        done = download_year(archive, sites, year, folder or Path(f"weather-{year}"), progress)
    print_notes(done.notes)
    if as_json:
        print_json(done)
        return
    files = count(len(done.downloaded), "file")
    out.print(f"Downloaded {files} to {done.folder}, which had {len(done.kept)} already.")
    out.print(f"Use them with --set {shlex.quote(f'weather.files={done.folder}')}")
    out.print(done.credit)
