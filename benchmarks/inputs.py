"""Reading a million rows of each kind of series, beside an earlier commit and pandas.

To run only some kinds, name them as in --kinds power,prices.
"""

import subprocess
import sys
import tempfile
from itertools import cycle
from pathlib import Path

import numpy as np

from benchmarks.common import ROOT, arguments, checked_out, seconds_and_mb, show, timed

ROWS = 1_000_000
NEW_YEAR = np.datetime64("2021-01-01T00:00:00")
NOON = "01-01T12:00"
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


def daily_wave(apart_s, rows_each=1):
    """This is 1 at noon and -1 at midnight on the scenario's clock, which is 6 hours behind UTC."""
    hours = np.arange(ROWS) // rows_each * apart_s / 3600 - 6
    return -np.cos(hours * np.pi / 12)


def power(random):
    yield "time,site,solar_kw,wind_kw"
    solar_kw = 20 * daily_wave(120, 5).clip(min=0) * random.uniform(0.2, 1, ROWS)
    wind_kw = 50 * (0.55 * random.weibull(2, ROWS)).clip(max=1) ** 3
    yield from map("{}Z,{},{:.3f},{:.3f}".format, stamps(120, 5), cycle(CITIES), solar_kw, wind_kw)


def energy(random):
    yield "time,Denver solar (kWh)"
    solar_kw = 200 * daily_wave(60).clip(min=0) * random.uniform(0.2, 1, ROWS)
    yield from map("{}Z,{:.4f}".format, stamps(60), solar_kw / 60)


def demand(random):
    yield "time,site,requests_per_s"
    rates = (300 + 150 * daily_wave(120, 5)) * random.lognormal(0, 0.2, ROWS)
    yield from map("{}Z,{},{:.2f}".format, stamps(120, 5), cycle(CITIES), rates)


def prices(random):
    yield "time,site,usd_per_mwh"
    # A market's prices have heavy tails, and now and then fall below zero.
    usd_per_mwh = 45 - 20 * daily_wave(120, 5) + 10 * random.standard_t(3, ROWS)
    yield from map("{}Z,{},{:.2f}".format, stamps(120, 5), cycle(CITIES), usd_per_mwh)


def simulate(key, start="04-06T00:00"):
    quick = "weather.hours=1", "sleep.policy=never", f"weather.start={start}"
    return lambda path: ["simulate", *(f"--set={change}" for change in (*quick, f"{key}={path}"))]


# For each kind of series: the command that reads it, and a figure that both commits must agree on.
KINDS = {
    weather: (lambda path: ["weather", "show", path], "mean_ghi_w_m2"),
    carbon: (simulate("carbon.file"), "co2_kg"),
    traffic: (simulate("traffic.file"), "energy_kwh"),
    trace: (simulate("demand.trace"), "requests"),
    # Output far passes a router's draw, so only the curtailed energy shows how much was read.
    power: (simulate("supply.file", NOON), "curtailed_kwh"),
    energy: (simulate("supply.file", NOON), "curtailed_kwh"),
    demand: (simulate("demand.file", NOON), "requests"),
    prices: (simulate("price.file", NOON), "cost"),
}


def pandas_seconds(path):
    """The seconds that a process takes to read the file with pandas, from its start to its end.

    pandas only parses: unlike our command, it checks and averages nothing.
    """
    code = "import sys, pandas; pandas.read_csv(sys.argv[1], parse_dates=['time'])"
    return timed(lambda: subprocess.run([sys.executable, "-c", code, path], check=True))[1]


def chosen_kinds(names):
    known = {rows.__name__: rows for rows in KINDS}
    wanted = list(known) if names == "all" else [name.strip() for name in names.split(",")]
    if unknown := [name for name in wanted if name not in known]:
        raise SystemExit(f"There is no kind {unknown[0]!r}. Choose from {', '.join(known)}.")
    return [known[name] for name in wanted]


def fastest_runs(words, codes, repeats):
    """Each code's fastest run counts. They take turns to go first, so order favours neither."""
    runs = {code: [] for code in codes}
    for repeat in range(repeats):
        for code in reversed(codes) if repeat % 2 else codes:
            runs[code].append(seconds_and_mb(*words, code=code))
    return [min(runs[code], key=lambda run: run[1]) for code in codes]


def compare(kind, words, figure, release, repeats):
    (old, old_s, old_mb), (new, new_s, new_mb) = fastest_runs(words, (release, ROOT), repeats)
    if not np.isclose(old[figure], new[figure]):
        raise SystemExit(f"The two read other figures: {old[figure]} and {new[figure]}")
    show(f"{kind}: then and now, s", f"{old_s:.1f}, {new_s:.1f}")
    show("  MB", f"{old_mb:.0f}, {new_mb:.0f}")
    show("  ratio of times", f"{new_s / old_s:.2f}", "1 or less")


def main(options):
    kinds = chosen_kinds(options.kinds)
    with tempfile.TemporaryDirectory() as folder, checked_out(options.commit) as release:
        for rows in kinds:
            command, figure = KINDS[rows]
            path = Path(folder) / "rows.csv"
            path.write_text("\n".join(rows(np.random.default_rng(1))) + "\n")
            try:
                compare(rows.__name__, command(path), figure, release, options.repeats)
            except subprocess.CalledProcessError as error:
                # An earlier commit may lack a kind's key, as b1f4fe7 lacks price.file.
                if b"is not a key" not in error.stderr:
                    raise
                [(_, new_s, new_mb)] = fastest_runs(command(path), [ROOT], options.repeats)
                show(f"{rows.__name__}: {options.commit} cannot read it. Now, s", f"{new_s:.1f}")
                show("  MB", f"{new_mb:.0f}")
            plain_s = min(pandas_seconds(path) for _ in range(options.repeats))
            show("  pandas.read_csv, s", f"{plain_s:.1f}")


if __name__ == "__main__":
    main(arguments(__doc__, commit="b1f4fe7", repeats=3, kinds="all"))
