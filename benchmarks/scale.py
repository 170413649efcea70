"""How time and memory grow with a fleet's sites and hours, and with a download. That needs root."""

import csv
import gzip
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import tomli_w

from benchmarks import testbeds
from benchmarks.common import ROOT, arguments, seconds_and_mb, show, world_of

TIMES = 10


def multiplied(scenario, folder):
    """Ten copies of the fleet and its map, each joined to the next at every router."""
    keys = tomllib.loads(scenario.read_text())
    network = world_of(scenario).network
    copies = range(TIMES)

    def write(name, rows):
        with (folder / name).open("w") as file:
            csv.writer(file).writerows(rows)
        return str(folder / name)

    ends = [
        (*network.named(link), delay_ms)
        for link, delay_ms in zip(network.links, network.delays_ms, strict=True)
    ]
    links = [[f"{a}{n}", f"{b}{n}", delay_ms] for n in copies for a, b, delay_ms in ends]
    links += [[f"{a}{n - 1}", f"{a}{n}", 0.1] for n in copies[1:] for a in network.names]
    headings, *sites = csv.reader((scenario.parent / keys["network"]["sites"]).open())
    sites = [[f"{name}{n}", *cells] for n in copies for name, *cells in sites]
    with gzip.open(scenario.parent / keys["demand"]["file"], "rt") as file:
        (time, *cities), *rates = csv.reader(file)
    rates = [[stamp, *cells * TIMES] for stamp, *cells in rates]
    keys["network"] = {
        "topology": write("links.csv", [["source", "target", "delay_ms"], *links]),
        "sites": write("sites.csv", [headings, *sites]),
        **{
            role: [f"{name}{n}" for n in copies for name in keys["network"][role]]
            for role in ("servers", "clients")
        },
    }
    clients = [heading.replace(" ", f"{n} ", 1) for n in copies for heading in cities]
    keys["demand"]["file"] = write("demand.csv", [[time, *clients], *rates])
    for section in ("supply", "carbon"):
        keys[section]["file"] = str(scenario.parent / keys[section]["file"])
    (folder / "scenario.toml").write_text(tomli_w.dumps(keys))
    return folder / "scenario.toml"


def run(scenario, hours):
    """Seconds less the command's start, peak megabytes, and the result."""
    (_, start_s, _), (result, whole_s, mb) = (
        seconds_and_mb("simulate", scenario, f"--set=weather.hours={length}")
        for length in (1, hours)
    )
    return whole_s - start_s, mb, result


def fleet(scenario, hours):
    short_s, short_mb, short = run(scenario, hours)
    show(f"{hours} hours: s, MB", f"{short_s:.1f}, {short_mb:.0f}")
    with tempfile.TemporaryDirectory() as folder:
        larger = {
            "hours": (scenario, TIMES * hours),
            "sites": (multiplied(scenario, Path(folder)), hours),
        }
        for what, (grown_scenario, grown_hours) in larger.items():
            seconds, mb, result = run(grown_scenario, grown_hours)
            show(f"Ten times the {what}: s, MB", f"{seconds:.1f}, {mb:.0f}")
            requests = result["requests"] / short["requests"]
            ratios = f"{seconds / short_s:.1f}, {mb / short_mb:.2f}, {requests:.1f}"
            show("  ratios of time, memory and requests", ratios)


def download(megabytes):
    with (
        testbeds.serving_a_file(ROOT, megabytes) as (lab, client, server),
        ThreadPoolExecutor(1) as pool,
    ):
        sizes = [lab.memory_mb()]
        work = pool.submit(testbeds.download_mbit_s, lab, client, server)
        while wait([work], timeout=2).not_done:
            sizes.append(lab.memory_mb())
    show(f"A download of {megabytes} MB, Mbit/s", f"{work.result():.0f}")
    quarters = ", ".join(f"{sizes[(len(sizes) - 1) * n // 4]:.0f}" for n in range(5))
    show("  the testbed's MB, before and after each quarter", quarters, "flat")


if __name__ == "__main__":
    options = arguments(__doc__, "examples/fleet/scenario.toml", hours=876, megabytes=1000)
    if options.hours:
        fleet(Path(options.scenario).absolute(), options.hours)
    if options.megabytes:
        download(options.megabytes)
