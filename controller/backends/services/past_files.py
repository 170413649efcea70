"""Prometheus's past as files, with a scenario that replays them.

The files hold what a steered run would have read, stand-ins and all, and the weeks before as the
past of its forecasts. So `simulate` makes the plans that `steer` made, or would have made.
"""

import csv
import math
import shutil
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from common.arrays import Bools, Floats, Ints
from common.errors import InputError, SunwardError, count, some
from common.files import drafted, write_whole
from common.minutes import MINUTES_PER_HOUR
from controller.backends.services.prometheus import Prometheus
from controller.backends.services.queries import Queries, as_bad_input
from controller.backends.services.stand_ins import ESSENTIAL, WHAT_STANDS_IN, StandIns, past_of
from controller.scenario.live_sections import Quantity, ReadingsSection
from controller.scenario.model import Scenario
from controller.scenario.real_time import RealTime
from controller.scenario.toml import whole_scenario_toml
from controller.world.metered import LOGGED
from controller.world.world import World

SCENARIO_FILE = "scenario.toml"
# Each quantity has the section that names its file, and its heading. Supply and demand have long
# numbers, and a column for each site keeps their files within the limit on size.
_FILES: dict[Quantity, tuple[str, str]] = {
    "supply_w": ("supply", '{site="NAME"} (W)'),
    "requests_per_s": ("demand", '{site="NAME"} (req/s)'),
    "carbon_g_per_kwh": ("carbon", "g_per_kwh"),
    "price_per_kwh": ("price", "price_per_kwh"),
}
_NETWORK_FILES = ("network.topology", "network.sites", "network.round_trips", "power.file")


class PastFiles(BaseModel):
    """A folder of readings. Its `scenario` replays `hours` from `start`, after `past_hours`."""

    scenario: Path
    files: list[Path]
    start: str
    hours: int
    past_hours: int
    notes: list[str]


def require_free(folder: Path, overwrite: bool) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(str(folder), "is a file. Name a folder.")
    if folder.exists() and any(folder.iterdir()) and not overwrite:
        raise InputError(str(folder), "is not empty. Name another folder, or add --overwrite.")


def write_past(
    world: World, prometheus: Prometheus, time: RealTime, steps: range, folder: Path
) -> PastFiles:
    """Write the readings of some of a run's steps, or of as many of them as Prometheus has."""
    scenario, queries = world.scenario, Queries(world, prometheus, time)
    per_hour, notes = scenario.steps_per_hour, list[str]()
    oldest = -scenario.readings.hours_read_back * per_hour
    tables = {}
    for quantity in filter(scenario.readings.queries.__contains__, LOGGED):
        with as_bad_input(quantity):
            table = queries.during(quantity, oldest, steps.stop)
        if np.isnan(table.values[steps.start - oldest :]).all():
            problem = (
                "gave no reading in that time. Look at it with sunward check --prometheus. If it "
                "has one now, the past may have too few samples for a step: a rate needs two."
            )
            raise InputError(f"readings.{quantity}", problem)
        notes += [*table.stray_notes(quantity), *table.warning_notes(quantity)]
        if doubled := world.network.named(np.flatnonzero(table.doubled.any(axis=0))):
            notes.append(f"readings.{quantity} has two series for {some(doubled)}, and so none.")
        tables[quantity] = table.values
    first = past_of(oldest, (tables[quantity] for quantity in ESSENTIAL), per_hour)
    if first >= steps.start:  # A plan needs a reading before it.
        steps = range(first + per_hour, steps.stop)
        if not steps:
            raise SunwardError("Prometheus has less than an hour of these readings. Try later.")
        notes.append(f"Prometheus has only the last {len(steps) / per_hour / 24:.1f} days.")
    values = {}
    for quantity, readings in tables.items():
        stand_ins = StandIns(world, quantity, queries.step_ms / 1000)
        values[quantity], stood_in = stand_ins.filled(first, readings[first - oldest :])
        ever_read = np.isfinite(readings).any(axis=0)
        needed = queries.expected_at(quantity) | ever_read
        if quantity == "requests_per_s":
            notes += _notes_on_unread_clients(world, needed & ~ever_read)
            needed &= ever_read
        notes += _gap_notes(world, quantity, (stood_in & needed)[steps.start - first :].sum(axis=0))
    notes += _notes_on_replay(scenario, first, steps)
    return _write(world, values, first, steps, folder, notes)


def _gap_notes(world: World, quantity: Quantity, gaps: Ints) -> list[str]:
    names = world.network.names
    listed = [f"{names[each]} ({count(int(gaps[each]), 'step')})" for each in np.flatnonzero(gaps)]
    if not listed:
        return []
    return [
        f"readings.{quantity} is missing or stale at {some(listed)}. {WHAT_STANDS_IN[quantity]}"
    ]


def _notes_on_unread_clients(world: World, unread: Bools) -> list[str]:
    """These have no last reading that could hold, so a guess decides what the replay shows."""
    if not unread.any():
        return []
    return [
        f"readings.requests_per_s has no reading at all for "
        f"{some(world.network.named(np.flatnonzero(unread)))}. The site's requests_per_s stands "
        "in, or else an equal share of all that the pools can serve."
    ]


def _notes_on_replay(scenario: Scenario, first: int, steps: range) -> list[str]:
    notes = []
    if unread := [f"readings.{key}" for key in scenario.readings.queries if key not in LOGGED]:
        notes.append(f"A replay models what its own plans cause, so it has no {', '.join(unread)}.")
    days = range(first, steps.stop, scenario.steps_per_hour)
    if any(f"{_time_of(scenario, step):%m-%d}" == "02-29" for step in days):
        notes.append("Files have years of 365 days, so a replay has 28 February for the 29th.")
    return notes


def _time_of(scenario: Scenario, step: int) -> datetime:
    """When a step begins, on the scenario's clock."""
    return scenario.calendar.start + timedelta(minutes=step * scenario.weather.step_minutes)


def _write(
    world: World,
    values: Mapping[Quantity, Floats],
    first: int,
    steps: range,
    folder: Path,
    notes: list[str],
) -> PastFiles:
    """Write the scenario last, so that it never names a file that is not whole."""
    scenario, network = world.scenario, world.network
    folder.mkdir(parents=True, exist_ok=True)
    paths: dict[str, Any] = {}
    for quantity, table in values.items():
        section, heading = _FILES[quantity]
        paths[f"{section}.file"] = f"{section}.csv"
        is_used = table.any(axis=0) | np.isin(np.arange(network.size), network.servers)
        routers = network.clients if section == "demand" else np.flatnonzero(is_used)
        path = folder / f"{section}.csv"
        _write_table(path, heading, scenario, first, network.named(routers), table[:, routers])
    for key in _NETWORK_FILES:
        if (source := Path(scenario.value(key) or "")).is_absolute():
            paths[key] = f"network/{key.partition('.')[2]}/{source.name}"
            (folder / paths[key]).parent.mkdir(parents=True, exist_ok=True)
            with drafted(folder / paths[key]) as draft:
                shutil.copyfile(source, draft)
    start, per_hour = _time_of(scenario, steps.start), scenario.steps_per_hour
    hour_0 = steps.start // per_hour
    replay = scenario.replaced(
        paths
        | {
            "network.clients": network.named(network.clients),
            "network.servers": network.named(network.servers),
            "weather.start": f"{start:%m-%dT%H:%M}",
            "weather.year": start.year,
            "weather.hours": math.ceil(steps.stop / per_hour) - hour_0,
            "weather.past_hours": hour_0 - first // per_hour,
            "demand.align": "calendar",
            "replay.epoch_seconds": Scenario().replay.epoch_seconds,
        }
    ).model_copy(update={"readings": ReadingsSection()})
    write_whole(folder / SCENARIO_FILE, whole_scenario_toml(replay).encode())
    return PastFiles(
        scenario=folder / SCENARIO_FILE,
        files=[folder / path for path in paths.values()],
        start=replay.calendar.label(0, start.minute),
        hours=replay.weather.hours,
        past_hours=hour_0 - first // per_hour,
        notes=notes,
    )


def _write_table(
    path: Path, heading: str, scenario: Scenario, first: int, names: list[str], values: Floats
) -> None:
    """Write a column for each site if the heading has a place for its NAME, and else a row."""
    stamps = (
        f"{_time_of(scenario, step).astimezone(UTC):%Y-%m-%dT%H:%MZ}"
        for step in range(first, first + len(values))
    )
    rows = zip(stamps, values.tolist(), strict=True)
    with drafted(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        if "NAME" in heading:
            writer.writerow(["time", *(heading.replace("NAME", name) for name in names)])
            writer.writerows([stamp, *row] for stamp, row in rows)
            return
        # A spreadsheet would run a name that begins as a formula does. Readers skip an underscore.
        sites = [name if name[0].isalnum() else f"_{name}" for name in names]
        writer.writerow(["time", "site", heading])
        for stamp, row in rows:
            writer.writerows((stamp, *cell) for cell in zip(sites, row, strict=True))


def steps_since(time: RealTime, scenario: Scenario, unix_s: float) -> range:
    """The steps that have ended, of a run that began at that `time`."""
    step = scenario.weather.step_minutes
    return range(time.start.minute // step, int(time.minute_at(unix_s) // step))


def last_days(
    scenario: Scenario, days: int, unix_s: float, step_seconds: float | None
) -> tuple[RealTime, range]:
    """The time and the steps of a run over the last days, up to the last whole hour."""
    day_s = RealTime.beginning(unix_s, scenario, step_seconds).seconds(24 * MINUTES_PER_HOUR)
    time = RealTime.beginning(unix_s - days * day_s, scenario, step_seconds)
    return time, range(24 * days * scenario.steps_per_hour)
