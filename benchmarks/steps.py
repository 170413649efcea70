"""What steps of minutes need of the simulator's speed, as one table of ratios.

SCENARIO is the hourly fleet, in a data folder that also has `sprint`. Times are the processor's.

A virtual core can be half as fast again in one minute as in the next. So the commands of a ratio
share one core at the same time, and a slow spell slows them alike.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean

from benchmarks import one_site, vessim_site
from benchmarks.common import ROOT, arguments, checked_out, peak_mb, sunward_command
from benchmarks.scale import multiplied

FIVE_MINUTES = (
    "weather.step_minutes=5",
    "planning.interval_minutes=15",
    "planning.present=forecast",
    "serving.overload_risk=0.01",
    "serving.mean_round_trip_ms=none",
)


class Command:
    """A command that is run several times. It keeps the `errors` that it printed last."""

    def __init__(self, words, environment=None):
        self._words, self._environment = words, environment
        self.errors = b""

    def seconds(self):
        """Run the command once, and return the processor's time for it."""
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
        with subprocess.Popen(self._words, env=self._environment, **pipes) as process:
            self.errors = process.stderr.read()
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"A command failed:\n{self.errors.decode()}")
        return usage.ru_utime + usage.ru_stime


def simulation(code, scenario, hours, *changes):
    sets = [f"--set={change}" for change in (f"weather.hours={hours}", *changes)]
    return Command(*sunward_command("simulate", scenario, *sets, code=code))


def side_by_side(*commands):
    """Each command's mean seconds. The shorter ones repeat until the longest has ended."""
    unfinished = set(commands)

    def mean_seconds(command):
        try:
            times = [command.seconds()]
        finally:
            unfinished.remove(command)
        while unfinished:
            seconds = command.seconds()
            # A repeat that outlasts the longest command ends with the core to itself.
            if unfinished:
                times.append(seconds)
        return mean(times)

    with ThreadPoolExecutor(len(commands)) as threads:
        return list(threads.map(mean_seconds, commands))


def best_of(rounds, *commands):
    """Each command's seconds, in the round that was fastest as a whole."""
    return min((side_by_side(*commands) for _ in range(rounds)), key=sum)


def compile_with(*commands):
    for command in commands:
        command.seconds()


def epochs_ms(rounds, *runs):
    """The milliseconds an epoch of each run, less its command's start.

    A run is what `simulation` takes.
    """
    short = [simulation(code, scenario, 2, *changes) for code, scenario, _, *changes in runs]
    compile_with(*short)
    seconds = best_of(rounds, *short, *(simulation(*run) for run in runs))
    starts, wholes = seconds[: len(runs)], seconds[len(runs) :]
    return [
        1000 * (whole - start) / (hours - 2)
        for start, whole, (_, _, hours, *_) in zip(starts, wholes, runs, strict=True)
    ]


def fleet(old, options, folder):
    runs = [(code, options.scenario, 1000) for code in (old, ROOT)]
    return *epochs_ms(options.rounds, *runs), ""


def sites(old, options, folder):
    larger = multiplied(options.scenario, folder)
    # Both play the same hours, since the solver's work changes with the weather.
    runs = [(ROOT, scenario, 168) for scenario in (options.scenario, larger)]
    return *epochs_ms(options.rounds, *runs), ""


def sprint(old, options, folder):
    scenario = options.scenario.parents[1] / "sprint/scenario.toml"
    runs = [(code, scenario, 4380, "demand.requests_per_client_hour=0") for code in (old, ROOT)]
    return *epochs_ms(options.rounds, *runs), ""


def site(old, options, folder):
    hours = 30 * 24
    scenario, supply = one_site.write_site(folder, one_site.supply_kw(hours), step_minutes=5)
    theirs = Command([sys.executable, "-P", vessim_site.__file__, supply])
    ours = simulation(ROOT, scenario, hours)
    compile_with(theirs, ours)
    return *best_of(options.rounds, theirs, ours), ""


def year(old, options, folder):
    # The example comes without its series, so a copy of it is given those of the data folder.
    shutil.copytree(ROOT / "examples/fleet", folder, dirs_exist_ok=True)
    for series in options.scenario.parent.glob("*.csv.gz"):
        shutil.copy(series, folder)
    changes = f"supply.file={folder / 'plants-5min.csv.gz'}", *FIVE_MINUTES

    def both(hours):
        in_minutes = simulation(ROOT, folder / "scenario.toml", hours, *changes)
        return simulation(old, options.scenario, hours), in_minutes

    compile_with(*both(2))
    then, now = both(options.hours)
    seconds = best_of(options.rounds, then, now)
    return *seconds, f", in 500 MB or less: {peak_mb(now.errors):.0f}"


# Each measure's name, what it is held against, and the most that the ratio may be.
ROWS = {
    fleet: ("An hourly epoch of the fleet, ms", "{commit}", 1 / 2),
    sites: ("An epoch of ten times its sites, ms", "the fleet", 25),
    sprint: ("An epoch of Sprint, no requests, ms", "{commit}", 1 / 1.2),
    site: ("One site for a month, s", "Vessim", 2),
    year: ("The fleet's year in 5 minutes, s", "{commit}, hourly", 3),
}


def main(options):
    options.scenario = Path(options.scenario).absolute()
    # An installed package has its bytecode, as Vessim does, so the checkouts may keep theirs.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    print(f"{'':<37}{'Against':<17}{'That':>8}{'This':>8}{'Ratio':>7}  Target")
    with checked_out(options.commit) as old:
        for measure, (name, against, most) in ROWS.items():
            if measure.__name__ not in options.rows.split(","):
                continue
            with tempfile.TemporaryDirectory() as folder:
                that, this, note = measure(old, options, Path(folder))
            against = against.format(commit=options.commit[:7])
            figures = f"{that:>8.2f}{this:>8.2f}{this / that:>7.2f}"
            print(f"{name:<37}{against:<17}{figures}  {most:.2g} or less{note}", flush=True)


if __name__ == "__main__":
    rows = ",".join(measure.__name__ for measure in ROWS)
    hourly_fleet = Path(os.environ.get("SUNWARD_DATA", "."), "fleet/scenario.toml")
    main(arguments(__doc__, hourly_fleet, commit="b1f4fe7", rows=rows, rounds=3, hours=8760))
