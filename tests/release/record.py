"""Record the installed Sunward as a release. Needs root.

python -m tests.release.record tests/release/COMMIT

The folder must hold a `scenario.toml` and a `gct.toml` that set every key.
"""

import gzip
import json
import shutil
import sqlite3
import sys
import tempfile
from contextlib import closing
from datetime import datetime
from pathlib import Path

from tests.release.names import live_names, offline_names
from tests.support import samples
from tests.support.lab import running
from tests.support.tools import ROOT, sunward_json

BUNDLED = sorted(path.stem for path in ROOT.glob("controller/scenario/bundled/*.toml"))
WITH_BATTERIES = {"battery.capacity_kwh": 1}
ROUTES = ("state", "history", "traces", "plan")


def record(folder, scratch):
    def keep(name, value):
        text = json.dumps(value, separators=(",", ":")).replace(f"{folder}/", "")
        (folder / name).write_text(text + "\n")

    scenario = folder / "scenario.toml"
    keep("wiring.json", sunward_json("wiring", scenario))
    keep("result.json", sunward_json("simulate", scenario, "--hourly", "--bound"))
    keep("comparison.json", sunward_json("compare", scenario))
    keep("sweep.json", sunward_json("sweep", scenario, "--over=routing.alpha=0,1", cwd=scratch))
    keep("gct.json", sunward_json("plan", "gct", folder / "gct.toml"))
    keep("bundled.json", {name: sunward_json("simulate", name) for name in BUNDLED})
    shutil.copytree(ROOT / "examples", folder / "examples", dirs_exist_ok=True)
    with running({"replay.paused": True}) as lab:
        names = offline_names(scratch) | live_names(lab.status, scratch)
    (folder / "names.txt").write_text("".join(f"{line}\n" for line in sorted(names)))
    with running(WITH_BATTERIES, scenario) as lab:
        _use(lab, scenario, scratch)
        keep("answers.json", {route: lab.api.get(f"/{route}") for route in ROUTES})
        _keep_state(lab.testbed.folder.path, folder, scratch)
        lab.cli("down", "--results", scratch / "run")
    _keep_run(scratch / "run", folder)


def _use(lab, scenario, scratch):
    (scratch / "gale.csv").write_text(samples.plain(6, datetime(2001, 7, 1, 9), wind=12))
    lab.cli("feed", scratch / "gale.csv", "--router", "Denver")
    lab.cli("set", "routing.alpha=0.9")
    lab.cli("replay", "speed", "0.25")
    for _ in range(3):
        lab.replay(step=True)
    lab.settle(sunward_json("simulate", scenario, "--set=weather.hours=4")["requests"])


def _keep_state(run_folder, folder, scratch):
    for file in run_folder.glob("state.sqlite*"):
        shutil.copy(file, scratch)
    with closing(sqlite3.connect(scratch / "state.sqlite")) as database:
        database.execute("VACUUM")  # folds the write-ahead log in
    packed = gzip.compress((scratch / "state.sqlite").read_bytes(), mtime=0)
    (folder / "state.sqlite.gz").write_bytes(packed)


def _keep_run(run, folder):
    """The files that Sunward reads again, with their paths relative to the release's folder."""
    (folder / "run").mkdir(exist_ok=True)
    for name in ("result.json", "scenario.toml", "hourly.csv"):
        (folder / "run" / name).write_text((run / name).read_text().replace(f"{folder}/", "../"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        record(Path(sys.argv[1]).resolve(), Path(temporary))
