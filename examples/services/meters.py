"""An exporter that stands in for each site's meter, and counts its machines that are on.

Usage: meters.py FOLDER PORT START STEP_SECONDS. A meter replays a typical year of the nearest NREL
station. If FOLDER/meters/SITE holds a number, it reads those watts. If that file holds anything
else, the meter is silent, and the exporter goes on giving its last value, as real ones do.
"""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from machines import machines_of, pid_of
from prometheus_client import CollectorRegistry, start_http_server
from prometheus_client.core import GaugeMetricFamily
from replay import SITES, Clock

from weather.bundled import bundled_traces
from weather.supply import Equipment
from weather.turbines import load_turbine


@cache
def hourly_supply_w(site: str) -> list[float]:
    """What the site's panels and turbines give in each hour of a typical year, in UTC."""
    given = SITES[site]
    here = (given["latitude"], given["longitude"])
    station = min(
        bundled_traces(),
        key=lambda trace: math.dist(here, (trace.place.latitude, trace.place.longitude)),
    )
    equipment = Equipment(load_turbine("hy5"))
    rated = equipment.rated(1000 * given["solar_kw"], 1000 * given["wind_kw"])
    return rated.supply_w(station.on_clock(utc_offset=0)).tolist()


def supply_w(site: str, replayed_time: float) -> float:
    """An hour's mean stands at its middle, and a straight line leads to the next."""
    hourly = hourly_supply_w(site)
    date = time.gmtime(replayed_time - 1800)
    hour = 24 * (date.tm_yday - 1) + date.tm_hour
    before, after = hourly[hour % len(hourly)], hourly[(hour + 1) % len(hourly)]
    return before + (after - before) * date.tm_min / 60


class Meters:
    def __init__(self, folder: Path, clock: Clock) -> None:
        self.folder = folder
        self.clock = clock
        self.watts: dict[str, float] = {}
        self.read_at: dict[str, float] = {}

    def read(self, site: str) -> None:
        now = time.time()
        with suppress(ValueError):
            try:
                self.watts[site] = float((self.folder / "meters" / site).read_text())
            except FileNotFoundError:
                self.watts[site] = supply_w(site, self.clock.replayed(now))
            self.read_at[site] = now

    def collect(self) -> Iterator[GaugeMetricFamily]:
        for site in SITES:
            self.read(site)
        max_age = dict.fromkeys(SITES, self.clock.step_seconds)
        ready = {site: self.machines_on(site) for site in SITES}
        yield gauge("meter_supply_watts", "Sun and wind together.", self.watts)
        yield gauge("meter_last_reading_timestamp_seconds", "When it was read.", self.read_at)
        yield gauge("meter_max_age_seconds", "How long a reading holds.", max_age)
        yield gauge("pool_machines_ready", "Machines that take requests.", ready)

    def machines_on(self, site: str) -> int:
        return sum(1 for machine in machines_of(self.folder / "pools" / site) if pid_of(machine))


def gauge(name: str, meaning: str, by_site: dict[str, float]) -> GaugeMetricFamily:
    family = GaugeMetricFamily(name, meaning, labels=["site"])
    for site, value in by_site.items():
        family.add_metric([site], value)
    return family


if __name__ == "__main__":
    folder, port, start, step_seconds = sys.argv[1:]
    registry = CollectorRegistry()
    registry.register(Meters(Path(folder), Clock(float(start), float(step_seconds))))
    _, serving = start_http_server(int(port), "127.0.0.1", registry)
    serving.join()
