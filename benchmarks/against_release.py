"""This checkout's speed beside that of an earlier commit, as one table. Needs root."""

import subprocess
from statistics import median

from benchmarks import testbeds
from benchmarks.common import ROOT, arguments, checked_out, seconds_and_mb


def epoch_ms(code, scenario, hours, *changes):
    """Milliseconds an epoch, less the command's start, and a note. A first run only compiles."""
    sets = [f"--set={change}" for change in changes]
    _, (_, start_s, _), (result, whole_s, mb) = (
        seconds_and_mb("simulate", scenario, f"--set=weather.hours={length}", *sets, code=code)
        for length in (24, 24, hours)
    )
    note = f"{result['brown_kwh']:,.1f} brown kWh in {hours:,} hours, {mb:.0f} MB"
    return 1000 * (whole_s - start_s) / (hours - 24), note


def routing(code, options):
    return epoch_ms(code, options.scenario, 4380, "demand.requests_per_client_hour=0")


def cdn(code, options):
    return epoch_ms(code, "cdn", 8760)


def download(code, options):
    with testbeds.serving_a_file(code, 50) as (lab, client, server):
        rate = median(testbeds.download_mbit_s(lab, client, server, query) for query in "abc")
        return rate, f"iperf3 gets {testbeds.iperf3_mbit_s(lab, client, server):.0f} Mbit/s"


def requests(code, options):
    return testbeds.requests_per_second(code, options.scenario, options.seconds)


def rollout(code, options):
    return testbeds.rollout_seconds(code, options.scenario, options.hours)


# Each measure's name, and the target for this checkout's figure over that of 447228b.
ROWS = {
    routing: ("An epoch with no requests, ms", "0.4 or less"),
    cdn: ("An epoch of cdn, ms", "0.33 or less"),
    download: ("50 MB through six caches, Mbit/s", "4 or more"),
    requests: ("Live requests a second", "1.5 or more"),
    rollout: ("Last report to last barrier, s", "0.6 or less"),
}


def attempt(measure, code, options):
    try:
        return measure(code, options)
    except subprocess.CalledProcessError as error:  # that commit may lack the feature
        return float("nan"), error.stderr.decode().strip().split("\n")[0]


def main(options):
    """Print the table. Over several rounds the commits take turns, and the median is shown."""
    print(f"{'':<34}{options.commit[:10]:>10}{'Now':>10}{'Ratio':>8}  Target")
    with checked_out(options.commit) as old:
        for measure, (name, target) in ROWS.items():
            if measure.__name__ not in options.rows.split(","):
                continue
            rounds = [
                (attempt(measure, old, options), measure(ROOT, options))
                for _ in range(options.rounds)
            ]
            rounds.sort(key=lambda pair: pair[1][0] / pair[0][0])
            (then, note_then), (now, note_now) = rounds[len(rounds) // 2]
            print(f"{name:<34}{then:>10,.2f}{now:>10,.2f}{now / then:>8.2f}  {target}")
            print(f"  then: {note_then}\n  now:  {note_now}", flush=True)
            if len(rounds) > 1:
                print("  all ratios:", *(f"{now[0] / then[0]:.2f}" for then, now in rounds))


if __name__ == "__main__":
    rows = ",".join(measure.__name__ for measure in ROWS)
    main(arguments(__doc__, commit="447228b", rows=rows, seconds=30, hours=24, rounds=1))
