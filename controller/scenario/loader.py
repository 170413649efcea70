"""A scenario from a file or a bundled name, with overrides."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from common.errors import InputError
from common.inputs.text import read_text
from controller.scenario.calendar import start_in
from controller.scenario.keys import (
    BadKeyError,
    Changes,
    canonical,
    is_among,
    overridden,
    validated,
)
from controller.scenario.live_keys import require_live_keys
from controller.scenario.model import FORMAT_VERSION, Scenario
from controller.scenario.no_map import check_map_keys, defaults_after, with_defaults
from controller.scenario.sections import BUNDLED_WEATHER, NO_MAP, is_topohub_name
from controller.scenario.toml import line_of, parse_toml
from weather.turbines import BUNDLED_TURBINES

BUNDLED = {path.stem: path for path in sorted((Path(__file__).parent / "bundled").glob("*.toml"))}
DEFAULT = "default"
# A check raises BadKeyError for what a scenario cannot know itself, such as which policies exist.
Check = Callable[[Scenario], object]


def _unchecked(scenario: Scenario) -> None:
    """The check that accepts every scenario, for changes that Sunward makes itself."""


def load_scenario(
    source: str | Path = DEFAULT,
    changes: Mapping[str, Any] | None = None,
    check: Check = _unchecked,
) -> Scenario:
    """Read a TOML file or a bundled scenario. `changes` maps dotted keys to new values."""
    path = scenario_path(source)
    text = read_text(path)
    data = parse_toml(text)
    if isinstance(version := data.get("version"), int) and version > FORMAT_VERSION:
        problem = f"is in format {version}, and this Sunward reads up to {FORMAT_VERSION}. Upgrade."
        raise InputError(text.source, problem)
    try:
        scenario = _checked(with_defaults(data), path.absolute().parent, check)
    except BadKeyError as error:
        raise error.at(text.source, line_of(text, error.key)) from None
    return changed(scenario, changes or {}, check=check)


def scenario_path(source: str | Path) -> Path:
    path = Path(source)
    if not path.is_file() and str(source) in BUNDLED:
        return BUNDLED[str(source)]
    if not path.exists():
        problem = (
            f"is neither a file nor a bundled scenario ({', '.join(BUNDLED)}). Check the path."
        )
        raise InputError(str(source), problem)
    return path


def changed(
    scenario: Scenario, changes: Changes, source: str = "--set", check: Check = _unchecked
) -> Scenario:
    """A copy of a scenario with dotted keys set. New paths are relative to the working folder."""
    if not changes:
        return scenario
    if not hasattr(changes, "items"):
        raise InputError(source, 'should be a dict of keys, such as {"weather.hours": 24}.')
    try:
        keyed = canonical(changes)
        tables = scenario.tables_with(keyed | defaults_after(scenario, keyed))
        return _checked(tables, Path.cwd(), check)
    except BadKeyError as error:
        raise error.at(source) from None


def located(error: InputError, source: str | Path, changes: Iterable[str] = ()) -> InputError:
    """An error about a key, with its line in the scenario's file, unless `changes` set that key."""
    keyed = error.source.startswith(("sites.", "network.servers")) and not error.line
    if keyed and Path(source).is_file() and not is_among(error.source, changes):
        text = read_text(Path(source))
        if line := line_of(text, error.source):
            return BadKeyError(error.source, error.problem).at(text.source, line)
    return error


def input_paths(scenario: Scenario) -> list[Path]:
    """The files and folders that a loaded scenario reads. Bundled names are left out."""
    named = [*_single_paths(scenario).values(), *(file.path for file in scenario.weather.files)]
    named += (
        *scenario.supply.paths,
        *scenario.carbon.paths,
        *scenario.price.paths,
        *(event.feed for event in scenario.events),
    )
    return [Path(path) for path in named if path and Path(path).is_absolute()]


def _checked(data: Mapping[str, Any], folder: Path, check: Check) -> Scenario:
    scenario = validated(Scenario, data)
    check_map_keys(scenario)
    check(scenario)
    if scenario.serving.full_w < scenario.serving.idle_w:
        raise BadKeyError("serving.full_w", "is below serving.idle_w. Raise it.")
    if scenario.serving.idle_w < scenario.serving.off_w:
        raise BadKeyError("serving.off_w", "is above serving.idle_w. Lower it.")
    step = scenario.weather.step_minutes
    if scenario.interval_minutes % step:
        raise BadKeyError(
            "planning.interval_minutes",
            f"must be a multiple of weather.step_minutes, which is {step}. Change one of them.",
        )
    _check_start(scenario)
    # A run on live meters takes its dates from the clock.
    is_dated = scenario.weather.year is not None or scenario.readings.queries
    if scenario.weather.time_zone and not is_dated:
        raise BadKeyError("weather.time_zone", "needs real dates. Set weather.year too.")
    for event in scenario.events:
        if event.minute % step:
            raise BadKeyError(
                "events",
                f"that of hour {event.hour} is at minute {event.minute}, which is inside a step of "
                f"{step}. Move it, or shorten weather.step_minutes.",
            )
        if not (event.fault or event.set or event.feed):
            raise BadKeyError(
                "events", f"that of hour {event.hour} needs a fault, a set or a feed."
            )
        if not event.feed and (event.routers or event.utc_offset is not None):
            raise BadKeyError(
                "events", f"that of hour {event.hour} has routers or a zone, and no feed."
            )
    _check_event_settings(scenario, check)
    if scenario.demand.trace and scenario.demand.file:
        raise BadKeyError("demand.file", "and demand.trace both give the demand. Keep one.")
    if not any(scenario.demand.daily_profile):
        raise BadKeyError("demand.daily_profile", "is all zeros. Give some hour a load.")
    paths = canonical(_anchored(scenario, folder))
    return validated(Scenario, overridden(scenario.model_dump(), paths))


def _check_start(scenario: Scenario) -> None:
    step = scenario.weather.step_minutes
    try:
        minute = start_in(scenario.weather.year, scenario.weather.start).minute
    except ValueError:
        problem = "is on 29 February. Choose another day, or a leap year as weather.year."
        raise BadKeyError("weather.start", problem) from None
    if minute % step:
        raise BadKeyError(
            "weather.start",
            f"is at minute {minute}, which is inside a step of {step}. Start at minute "
            f"{minute - minute % step}, or shorten weather.step_minutes.",
        )


def _check_event_settings(scenario: Scenario, check: Check) -> None:
    """Try the events' settings in their order, so that none fails in the middle of a run."""
    later = scenario.model_copy(update={"events": []})
    for event in sorted(scenario.events, key=lambda event: event.time):
        try:
            require_live_keys(later, event.set)
            if event.set:
                later = validated(Scenario, later.tables_with(event.set))
                check_map_keys(later)
                check(later)
        except BadKeyError as error:
            raise BadKeyError(
                "events", f"in hour {event.hour}, {error.key} {error.problem}"
            ) from None


def _anchored(scenario: Scenario, folder: Path) -> dict[str, Any]:
    """Every key that holds a path, with that path made absolute."""

    def anchor(key: str, path: str | None, is_name: bool = False) -> str | None:
        if path is None or is_name:
            return path
        try:
            found = (folder / Path(path).expanduser()).resolve()
            if found.exists():
                return str(found)
        except (OSError, ValueError, RuntimeError):
            pass  # The text is too long for a path, or is no path at all.
        raise BadKeyError(key, f"there is no {path!r} in {folder}. Check the path.")

    folder_served = anchor("content.folder", scenario.content.folder)
    if folder_served and not Path(folder_served).is_dir():
        raise BadKeyError("content.folder", "is a file. Name the folder that holds it.")
    is_name = {"supply.turbine": scenario.supply.turbine in BUNDLED_TURBINES} | {
        key: is_topohub_name(name) and not (folder / name).is_file()
        for key in ("network.topology", "traffic.file")
        if (name := scenario.value(key))
    }
    if scenario.network.topology == NO_MAP:
        is_name["network.topology"] = True
    files = [
        file.model_dump()
        | {"path": anchor("weather.files", file.path, file.path == BUNDLED_WEATHER)}
        for file in scenario.weather.files
    ]
    paths = _single_paths(scenario).items()
    anchored: dict[str, Any] = {
        key: anchor(key, path, is_name.get(key, False)) for key, path in paths
    }
    events = [
        event.model_dump() | {"feed": anchor("events.feed", event.feed)}
        for event in sorted(scenario.events, key=lambda event: event.time)
    ]
    for key, section in (
        ("carbon.file", scenario.carbon),
        ("price.file", scenario.price),
        ("supply.file", scenario.supply),
    ):
        found = [anchor(key, path) for path in section.paths]
        anchored[key] = found if isinstance(section.file, list) else next(iter(found), None)
    return anchored | {
        "events": events,
        "weather.files": files,
        "content.folder": folder_served,
    }


def _single_paths(scenario: Scenario) -> dict[str, str | None]:
    """The keys that may name one file."""
    return {
        "network.topology": scenario.network.topology,
        "network.sites": scenario.network.sites,
        "network.round_trips": scenario.network.round_trips,
        "supply.turbine": scenario.supply.turbine,
        "demand.trace": scenario.demand.trace,
        "demand.file": scenario.demand.file,
        "traffic.file": scenario.traffic.file,
        "power.file": scenario.power.file,
    }
