"""Link sleep on an ISP's maps against plain greedy, and its growth with the matrices."""

import argparse
import gzip
import tempfile
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

from benchmarks import plain_links
from benchmarks.common import seconds_and_mb, show, timed, world_of
from controller.planning.planner import make_plan
from emulation.simulator.source import situation_at

MAPS = ("Geant2012", "Uunet", "rf1755_real_hard")


def files_of(folder, name):
    return folder / f"{name}.graph.gz", folder / f"{name}.0000.demands.gz"


def plain_input(folder, name):
    texts = (gzip.decompress(path.read_bytes()).decode() for path in files_of(folder, name))
    return plain_links.read_repetita(*texts, scale=0.1)


def changes_for(folder, name, limit, survive):
    paths = dict(
        zip(("network.topology", "traffic.file"), map(str, files_of(folder, name)), strict=True)
    )
    return paths | {"sleep.max_utilisation": limit, "sleep.survive_failure": survive}


def against_greedy(folder, name, limit, survive):
    world = world_of(folder / "geant.toml", changes_for(folder, name, limit, survive))
    plan, seconds = timed(partial(make_plan, situation_at(world, 0)))
    full, matrix = plain_input(folder, name)
    kept, greedy_s = timed(partial(plain_links.greedy, full, matrix, limit, survive))
    asleep = f"{(~plan.links_on).sum()} / {(len(full.edges) - len(kept.edges)) // 2}"
    failure = " and any failure" if survive else ""
    show(f"{name}, {limit:.0%}{failure}: ours / greedy", asleep)
    if survive:
        show("  seconds: ours / greedy", f"{seconds:.1f} / {greedy_s:.1f}")
        show("  ratio", f"{greedy_s / seconds:.0f}", "20 on rf1755")


def whole_command(scenario, *sets):
    return seconds_and_mb("simulate", scenario, *(f"--set={change}" for change in sets))[1:]


def ten_weeks(week, path):
    heading, *rows = gzip.decompress(week.read_bytes()).decode().splitlines()
    with path.open("w") as file:
        print(heading, file=file)
        for later in range(10):
            for row in rows:
                day = datetime.fromisoformat(row[:10]) + timedelta(weeks=later)
                print(f"{day:%Y-%m-%d}{row[10:]}", file=file)


def main(folder, maps):
    make_plan(situation_at(world_of("isp"), 0))  # compiles
    week_s, week_mb = whole_command(folder / "abilene.toml")
    show("Abilene's week: s, MB", f"{week_s:.1f}, {week_mb:.0f}", "30 s")
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "weeks.csv"
        ten_weeks(folder / "abilene-week.csv.gz", path)
        long_s, long_mb = whole_command(
            folder / "abilene.toml", f"traffic.file={path}", "weather.hours=1680"
        )
    show("Ten times the matrices: s, MB", f"{long_s:.1f}, {long_mb:.0f}", "1,000 MB")
    show("  ratio", f"{long_s / week_s:.1f}", "about 10")
    for name in maps:
        for limit, survive in ((0.25, False), (0.5, False), (0.5, True)):
            against_greedy(folder, name, limit, survive)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the files that docs/isp.md lists")
    parser.add_argument("--maps", nargs="*", default=MAPS, help="greedy takes long on rf1755")
    options = parser.parse_args()
    main(options.folder.absolute(), options.maps)
