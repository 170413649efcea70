"""Taking a run's results out of the testbed, into a folder that stays."""

import contextlib
import json
import os
import platform
import shutil
import subprocess
import tempfile
from importlib.metadata import version
from pathlib import Path

from common.errors import InputError, SunwardError
from common.minutes import MINUTES_PER_HOUR
from common.users import sudo_user
from controller.accounts.figures import Hour, StepFigures
from controller.scenario.model import Scenario
from controller.scenario.toml import whole_scenario_toml
from emulation.reports.csv_files import write_csv
from emulation.reports.figures import csv_rows
from emulation.reports.page import write_html
from emulation.reports.runs import run_report
from emulation.reports.sites import site_rows
from emulation.results.result import Result
from emulation.results.saved import RESULT_FILE
from emulation.testbed.launcher.metrics_export import export_metrics
from emulation.testbed.requirements import find_program
from emulation.testbed.run_folder import Export, Inside, KeptHour, Launch, RunFolder, Spec

# An export writes these files. versions.json marks a folder as one of results, so it is moved there
# first.
_EXPORTED = (
    "versions.json",
    RESULT_FILE,
    "report.html",
    "hourly.csv",
    "steps.csv",
    "sites.csv",
    "schedule.csv",
    "metrics.csv.gz",
    "scenario.toml",
    "logs",
)
_DRAFT = ".part-"
_LIVE_SUPPLY_HINT = """\
# The run took its supply from Prometheus, and its dates from the clock. `sunward simulate` would
# not repeat it. To run it again on the present supply, use `sunward up --prometheus URL`.
"""
_LIBRARIES = ("aiohttp", "httptools", "mininet", "os-ken", "pyroute2", "uvloop")


def check_place(wanted: Export, claimed: bool = False) -> None:
    """Refuse a folder that cannot take the results, before a run is lost to a mistyped name.

    A `claimed` folder passed this check at the run's start. It need not be empty now, and is
    refused only if the export would replace a file in it.
    """
    folder = wanted.folder
    elsewhere = "Name another folder with --results"
    if folder.exists() and not folder.is_dir():
        raise InputError(str(folder), f"is a file. {elsewhere}.")
    # `sunward new` also writes a sites.csv and a scenario.toml, which the user then edits.
    if (folder / "sites.csv").exists() and not (folder / "versions.json").exists():
        problem = "has a sites.csv that is no result, and would lose it."
        raise InputError(str(folder), f"{problem} {elsewhere}.")
    nearest = next(place for place in (folder, *folder.parents) if place.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(str(folder), f"cannot be made or written. {elsewhere}.")
    held = set(folder.iterdir()) - set(_drafts_in(folder)) if folder.exists() else set()
    if not wanted.overwrite and any(path.name in _EXPORTED or not claimed for path in held):
        raise InputError(str(folder), f"is not empty. {elsewhere}, or add --overwrite.")


def _drafts_in(folder: Path) -> list[Path]:
    """The scratch folders that were left by an export that was killed."""
    found = folder.glob(_DRAFT + "?" * 8)
    return [path for path in found if path.is_dir() and not path.is_symlink()]


def result_of(run: RunFolder) -> Result | None:
    """The result of the epochs that are done, or None before the first is."""
    result = run.find(Result)
    if result is None:
        return None
    # The controller may have added rows since it wrote this result.
    minutes = round(result.hours * MINUTES_PER_HOUR)
    kept = map(KeptHour.model_validate_json, _whole_lines(run.hours))
    result.hourly[:0] = [Hour(**dict(hour)) for hour in kept if hour.minutes_done <= minutes]
    if lines := _whole_lines(run.steps):
        steps = minutes // result.scenario["weather"]["step_minutes"]
        result.steps = list(map(StepFigures.model_validate_json, lines[:steps]))
    result.notes += [*run.read(Spec).notes, *(run.find(Inside) or Inside()).notes]
    if result.live and result.live.partial:
        asked = result.scenario["replay"]["hours"]
        plan = f"of the {asked} that were asked for" if asked else "of a run with no set end"
        done = round(result.hours, 2)
        result.notes.insert(0, f"Partial: the hours that were done are {done} {plan}.")
    return result


def _whole_lines(path: Path) -> list[str]:
    return path.read_text().split("\n")[:-1] if path.exists() else []


def export_run(run: RunFolder, wanted: Export) -> tuple[Result | None, list[str]]:
    """Write a run's results to their folder, which also works once the testbed has died.

    Returns the result, and notes on what is missing.
    """
    named_at_start = run.read(Spec).results
    check_place(wanted, claimed=bool(named_at_start and named_at_start.folder == wanted.folder))
    made = [place for place in (wanted.folder, *wanted.folder.parents) if not place.exists()]
    wanted.folder.mkdir(parents=True, exist_ok=True)
    for left_over in _drafts_in(wanted.folder):
        shutil.rmtree(left_over)
    # Earlier results are replaced only once all of these are written.
    with tempfile.TemporaryDirectory(dir=wanted.folder, prefix=_DRAFT) as scratch:
        draft = Path(scratch)
        result, notes = _write(run, draft)
        _hand_to_user([*made, *draft.rglob("*")])
        for name in _EXPORTED:
            old = wanted.folder / name
            if old.is_dir() and not old.is_symlink():
                shutil.rmtree(old)
            elif old.is_symlink() or (draft / name).is_dir() or not (draft / name).exists():
                old.unlink(missing_ok=True)
            if (draft / name).exists():
                (draft / name).replace(old)
    return result, notes


def final_result(run: RunFolder, wanted: Export | None) -> Result | None:
    """The result of a run that is about to be stopped, which is exported too if that is `wanted`.

    It is None if no hour is done, or if `sunward down` has removed the run's folder already.
    """
    if not run.path.exists():
        return None
    try:
        return export_run(run, wanted)[0] if wanted else result_of(run)
    except (SunwardError, OSError) as error:
        fix = f"Nothing is lost yet: run `sunward down{run.flag} --results FOLDER`."
        raise SunwardError(f"The results were not kept: {error}\n{fix}") from None


def require_complete(result: Result | None) -> Result:
    """Return a live run's result if it has all the hours that were asked for, or else raise."""
    if result is None or result.live is None or result.live.partial:
        raise SunwardError("The run was stopped before its last hour, so its results are partial.")
    return result


def _write(run: RunFolder, place: Path) -> tuple[Result | None, list[str]]:
    spec = run.read(Spec)
    result = result_of(run)
    notes = []
    if not _export_metrics(run, spec, place / "metrics.csv.gz"):
        notes.append("Prometheus did not answer, so the metrics over time are missing.")
    shutil.copytree(run.logs, place / "logs")
    scenario = Scenario.model_validate_json(run.scenario.read_bytes())
    hint = _LIVE_SUPPLY_HINT if spec.live_supply else ""
    (place / "scenario.toml").write_text(hint + whole_scenario_toml(scenario), encoding="utf-8")
    (place / "versions.json").write_text(json.dumps(_versions(result), indent=2) + "\n")
    if result is None:
        return None, [*notes, "No hour was done yet, so there is no result."]
    result.notes += notes
    (place / RESULT_FILE).write_text(result.model_dump_json(indent=1), encoding="utf-8")
    write_html(run_report(result), place / "report.html")
    tables = {"hourly.csv": csv_rows(result, hourly=True), "sites.csv": site_rows(result)}
    if result.steps:
        tables["steps.csv"] = [step.model_dump() for step in result.steps]
    for name, rows in tables.items():
        with (place / name).open("w", encoding="utf-8") as file:
            write_csv(rows, file)
    shutil.copyfile(run.schedule, place / "schedule.csv")
    return result, notes


def _export_metrics(run: RunFolder, spec: Spec, path: Path) -> bool:
    """Write Prometheus's samples to a file. False, with no file, if Prometheus does not answer."""
    # Once the testbed has ended, something else may have its port.
    launch = run.find(Launch)
    if launch and launch.keeper.running:
        with contextlib.suppress(SunwardError):
            export_metrics(
                f"http://127.0.0.1:{spec.prometheus_port}", run.scenario.stat().st_mtime, path
            )
            return True
    path.unlink(missing_ok=True)
    return False


def _versions(result: Result | None) -> dict[str, str]:
    found = {"python": platform.python_version(), "kernel": platform.release()}
    found |= result.inputs.versions if result and result.inputs else {"sunward": version("sunward")}
    found |= {name: version(name) for name in _LIBRARIES}
    for program in ("ovs-vswitchd", "prometheus"):
        command = [str(find_program(program)), "--version"]
        try:
            done = subprocess.run(command, capture_output=True, text=True, timeout=10)
            found[program] = (done.stdout or done.stderr).partition("\n")[0]
        except (OSError, subprocess.TimeoutExpired):
            found[program] = "not known, as it did not run"
    return found


def _hand_to_user(paths: list[Path]) -> None:
    """Under sudo, make these files the user's and not root's."""
    if user := sudo_user():
        for path in paths:
            os.lchown(path, user.uid, user.gid)
