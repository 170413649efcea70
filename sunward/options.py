"""The arguments and options that several commands share."""

import os
from collections.abc import Collection
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from common.errors import InputError
from common.files import require_page_name
from sunward.output import print_notes

if TYPE_CHECKING:
    from controller.daemon.web.remote import Remote
    from controller.scenario.model import Scenario
    from controller.scenario.real_time import RealTime
    from controller.world.world import World
    from emulation.testbed.launcher.running import Testbed

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A TOML file or a bundled name.")
]
Sets = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key. May be repeated."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Name = Annotated[
    str, typer.Option(envvar="SUNWARD_NAME", help="Which testbed, where several run side by side.")
]
Url = Annotated[
    str | None, typer.Option(envvar="SUNWARD_URL", help="A controller outside the testbed.")
]
TokenFile = Annotated[
    Path | None,
    typer.Option(envvar="SUNWARD_TOKEN_FILE", help="That controller's token file."),
]
Ca = Annotated[
    Path | None,
    typer.Option(envvar="SUNWARD_CA", help="The authority of an https URL."),
]
AllowHosts = Annotated[
    list[str] | None, typer.Option(help="A host name to answer to. May be repeated.")
]
TlsCert = Annotated[Path | None, typer.Option(help="Serve HTTPS with this certificate.")]
TlsKey = Annotated[Path | None, typer.Option(help="Its private key.")]
UtcOffset = Annotated[
    float | None,
    typer.Option(min=-12, max=14, help="The file's time zone in hours, if absent or wrong in it."),
]


def writable(path: Path | None) -> Path | None:
    """Refuse a file that cannot be written, before a long run is lost to a mistyped folder."""
    if path is not None and (path.is_dir() or not os.access(path.absolute().parent, os.W_OK)):
        raise InputError(str(path), "cannot be written. Name a file in a folder that exists.")
    return path


def page_file(path: Path | None) -> Path | None:
    if path is not None:
        require_page_name(path)
    return writable(path)


def _image(path: Path | None) -> Path | None:
    if path is not None:
        from emulation.reports.charts import image_format

        image_format(path)
    return writable(path)


def _plugins(paths: list[Path] | None) -> list[Path] | None:
    if paths:
        from common.plugins.loading import offer_all

        offer_all(paths, {})
    return paths


# The files are loaded as the option is parsed, so a command declares `plugins` and never uses it.
Plugins = Annotated[
    list[Path] | None,
    typer.Option(
        "--plugin",
        metavar="FILE.py",
        callback=_plugins,
        help="Offer this file's functions as policies. May be repeated.",
    ),
]
Windows = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Run weather.hours N times, spread over the year."),
]
Repeat = Annotated[int, typer.Option(min=1, metavar="N", help="Run each with N different seeds.")]
PlotX = Annotated[
    str | None,
    typer.Option("--x", metavar="KEY", help="Along the plot: a figure, a swept key or start."),
]
PlotY = Annotated[
    str | None,
    typer.Option(
        "--y", metavar="KEY", help="The figure to plot, such as brown_kwh, saved or brown_saved."
    ),
]
ReportFile = Annotated[
    Path | None, typer.Option("--report", callback=page_file, help="Write an HTML report here.")
]
ScheduleFile = Annotated[
    Path | None,
    typer.Option("--schedule", callback=writable, help="Write a CSV row for each epoch and link."),
]
PlotFile = Annotated[
    Path | None, typer.Option("--plot", callback=_image, help="Draw to this PNG, SVG or PDF file.")
]
Csv = Annotated[bool, typer.Option("--csv", help="Print CSV.")]
Jobs = Annotated[int | None, typer.Option(min=1, help="Local workers.", show_default="all cores")]
Dask = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Results = Annotated[
    Path, typer.Option("--results", help="The folder that keeps finished runs, to resume from.")
]
ExportFolder = Annotated[
    Path | None, typer.Option("--results", metavar="FOLDER", help="Keep the run's results here.")
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace the results that are in that folder.")
]
LiveRuns = Annotated[bool, typer.Option("--live", help="Run on the testbed, one after another.")]
Fresh = Annotated[bool, typer.Option("--fresh", help="Run everything, even if it is kept.")]
RESULTS_FOLDER = Path("sunward-results")


def one_format(as_json: bool, as_csv: bool) -> None:
    if as_json and as_csv:
        raise InputError("--json and --csv", "exclude each other. Give one.")


def check_plot(plot: Path | None, x: str | None, y: str | None, along: Collection[str]) -> None:
    """Refuse axes that cannot be drawn, before a long run is lost to a mistyped key."""
    if x or y:
        from emulation.reports.plots import check_axes

        check_axes(x, y, along)
        if plot is None:
            raise InputError("--x and --y", "choose the axes of a plot. Add --plot FILE.")


def note_unused_plugins(scenario: "Scenario") -> None:
    from controller.planning.plugins import unused_plugins

    print_notes(unused_plugins(scenario))


def read_scenario(scenario: str, sets: list[str] | None) -> "Scenario":
    from controller.planning.policies import check_policies
    from controller.scenario.loader import load_scenario
    from controller.scenario.toml import parse_assignments

    return load_scenario(scenario, parse_assignments(sets or ()), check_policies)


def read_world(scenario: str, sets: list[str] | None, live: bool = False) -> "World":
    """Load the scenario with its `--set` keys, build its world, and print the world's notes."""
    from controller.inputs.build import build_users_world
    from controller.scenario.toml import parse_assignments

    changes = parse_assignments(sets or ())
    world = build_users_world(scenario, read_scenario(scenario, sets), live, changes)
    print_notes(world.notes)
    return world


def read_metered_world(
    scenario: str, sets: list[str] | None, time: "RealTime", steered: bool = True
) -> "World":
    """As `read_world` does, for real services that are `steered`, or a testbed on live meters."""
    from controller.inputs.build import build_users_world
    from controller.inputs.metered import build_metered_world
    from controller.planning.policies import require_shares
    from controller.scenario.keys import BadKeyError
    from controller.scenario.toml import parse_assignments

    changes = parse_assignments(sets or ())
    build = partial(build_users_world, scenario, live=not steered, changes=changes)
    world = build_metered_world(read_scenario(scenario, sets), time, steered, build)
    if steered:
        try:
            require_shares(world.scenario)
        except BadKeyError as error:
            raise InputError(error.key, error.problem) from None
    print_notes(world.notes)
    return world


def find_testbed(name: str) -> "Testbed":
    from emulation.testbed.launcher.running import Testbed
    from emulation.testbed.run_folder import RunFolder

    return Testbed(RunFolder(name))


def find_controller(
    name: str, url: str | None, token_file: Path | None, ca: Path | None
) -> "Remote":
    from controller.daemon.web.remote import Remote

    return Remote(url, token_file, ca) if url else find_testbed(name).remote
