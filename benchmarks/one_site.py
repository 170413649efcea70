"""One site with a battery under a made-up supply, as files for Sunward and for Vessim."""

import csv
from datetime import UTC, datetime, timedelta

import numpy as np
import tomli_w

from benchmarks.vessim_site import BATTERY_KW, BATTERY_KWH, DRAW_W

SITE = "Site"
START = datetime(2022, 1, 1, tzinfo=UTC)


def supply_kw(hours, seed=1):
    """Sun and wind in steps of five minutes. Clouds and gusts change faster than the hours do."""
    random = np.random.default_rng(seed)
    hour = np.arange(hours * 12) / 12
    sun = np.sin(2 * np.pi * (hour - 6) / 24).clip(min=0) * random.choice([0.1, 1], len(hour))
    wind = random.uniform(0, 1, hours // 6 + 1)[hour.astype(int) // 6]
    gusts = random.exponential(1, len(hour))
    return (DRAW_W / 1000 * (3 * sun + wind * gusts)).round(4)


def write_site(folder, supply_kw, step_minutes):
    """Write a supply and a scenario that runs in the supply's steps. Returns the two files."""
    supply, scenario = folder / "supply.csv", folder / "scenario.toml"
    with supply.open("w") as file:
        rows = csv.writer(file)
        rows.writerow(["time", "site", "output_kw"])
        for step, kw in enumerate(supply_kw):
            time = START + timedelta(minutes=step * step_minutes)
            rows.writerow([f"{time:%Y-%m-%dT%H:%MZ}", SITE, kw])
    # A map needs a link, so the site has a neighbour. That has no host, and sleeps.
    (folder / "links.csv").write_text(f"source,target\n{SITE},Neighbour\n")
    keys = {
        "network": {"topology": "links.csv", "servers": [SITE], "clients": [SITE]},
        "weather": {
            "start": f"{START:%m-%dT%H:%M}",
            "hours": len(supply_kw) * step_minutes // 60,
            "utc_offset": 0,
            "step_minutes": step_minutes,
        },
        "supply": {"file": supply.name},
        "power": {"chassis_w": DRAW_W},
        # Vessim's SimpleBattery loses nothing.
        "battery": {
            "routers": [SITE],
            "capacity_kwh": BATTERY_KWH,
            "power_w": 1000 * BATTERY_KW,
            "efficiency": 1,
        },
        "demand": {"requests_per_client_hour": 0},
        "routing": {"policy": "shortest"},
        "sleep": {"policy": "unused"},
        "caching": {"strategy": "none"},
        "planning": {"interval_minutes": 60},
    }
    scenario.write_text(tomli_w.dumps(keys))
    return scenario, supply
