"""Reading a million rows of each kind of series, beside an earlier commit and pandas."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import ROOT, arguments, checked_out, seconds_and_mb, show, timed

ROWS = 1_000_000
NEW_YEAR = np.datetime64("2021-01-01T00:00:00")
CITIES = ["Atlanta", "Boston", "Chicago", "Dallas", "Denver"]


def stamps(apart_s, rows_each=1):
    return np.datetime_as_string(NEW_YEAR + np.arange(ROWS) // rows_each * apart_s)


def weather(random):
    height = np.sin((np.arange(ROWS) / 60 - 6) * np.pi / 12).clip(min=0)
    yield "time,ghi,wind_speed"
    ghi = height * random.uniform(100, 1000, ROWS)
    wind_speed = 6 * random.weibull(2, ROWS)
    yield from map("{}-07:00,{:.6f},{:.6f}".format, stamps(60), ghi, wind_speed)


def carbon(random):
    yield "time,site,g_per_kwh"
    yield from map("{}Z,{},{:.1f}".format, stamps(120, 5), CITIES * ROWS, 900 * random.random(ROWS))


def traffic(random):
    pairs = [f"{a},{b}" for a in CITIES for b in CITIES if a != b]
    yield "time,source,target,mbit_s"
    yield from map(
        "{}Z,{},{:.3f}".format, stamps(300, 20), pairs * (ROWS // 20), random.random(ROWS)
    )


def trace(random):
    yield "time,content"
    yield from map("{}Z,{}".format, stamps(30), random.zipf(1.5, ROWS) % 10_000 + 1)


def simulate(key):
    quick = "weather.hours=1", "sleep.policy=never", "weather.start=04-06T00:00"
    return lambda path: ["simulate", *(f"--set={change}" for change in (*quick, f"{key}={path}"))]


# For each kind of series: the command that reads it, and a figure that both commits must agree on.
KINDS = {
    weather: (lambda path: ["weather", "show", path], "mean_ghi_w_m2"),
    carbon: (simulate("carbon.file"), "co2_kg"),
    traffic: (simulate("traffic.file"), "energy_kwh"),
    trace: (simulate("demand.trace"), "requests"),
}


def pandas_seconds(path):
    """The seconds that a process takes to read the file with pandas, from its start to its end.

    pandas only parses: unlike our command, it checks and averages nothing.
    """
    code = "import sys, pandas; pandas.read_csv(sys.argv[1], parse_dates=['time'])"
    return timed(lambda: subprocess.run([sys.executable, "-c", code, path], check=True))[1]


def main(options):
    with tempfile.TemporaryDirectory() as folder, checked_out(options.commit) as release:
        for rows, (command, figure) in KINDS.items():
            path = Path(folder) / "rows.csv"
            path.write_text("\n".join(rows(np.random.default_rng(1))) + "\n")
            runs = [
                [seconds_and_mb(*command(path), code=code) for code in (release, ROOT)]
                for _ in range(options.repeats)
            ]
            (old, old_s, old_mb), (new, new_s, new_mb) = (
                min(each, key=lambda run: run[1]) for each in zip(*runs, strict=True)
            )
            if not np.isclose(old[figure], new[figure]):
                raise SystemExit(f"The two read other figures: {old[figure]} and {new[figure]}")
            show(f"{rows.__name__}: then and now, s", f"{old_s:.1f}, {new_s:.1f}")
            show("  MB", f"{old_mb:.0f}, {new_mb:.0f}")
            show("  ratio of times", f"{new_s / old_s:.2f}", "1 or less")
            plain_s = min(pandas_seconds(path) for _ in range(options.repeats))
            show("  pandas.read_csv, s", f"{plain_s:.1f}")


if __name__ == "__main__":
    main(arguments(__doc__, commit="447228b", repeats=3))
