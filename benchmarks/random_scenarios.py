"""Whole scenarios drawn at random, with very unequal clients, pools and batteries."""

import random
from datetime import UTC, datetime, timedelta

import sunward

HOURS = 24
# For each key, the values to draw from. One that is listed twice is drawn twice as often.
_KEYS = {
    "power.chassis_w": [20, 210],
    "power.line_card_w": [0, 70],
    "power.cache_w": [0, 30],
    "power.server_w": [0, 100],
    "routing.policy": ["repgbr", "shortest", "fastest"],
    "sleep.policy": ["never", "unused", "unused-routers", "consolidate"],
    "sleep.wake_energy_j": [0, 0, 50_000],
    "caching.strategy": ["none", "none", "all", "cachedbit"],
    "placement.policy": ["none", "none", "none", "green", "metro"],
    "serving.off_w": [0, 0, 10],
    "serving.start_j": [0, 0, 30_000, 1e6],
    "serving.always_on": [False] * 5 + [True],
    "serving.max_starts_per_machine_day": ["none", "none", 0, 0.1, 0.5, 3],
    "serving.max_round_trip_ms": ["none", "none", 10, 30],
    "planning.objective": ["brown", "brown", "carbon", "energy"],
    "planning.coarse_horizon": [False, True],
    "battery.efficiency": [1, 0.9, 0.5],
}
_FIXED = {
    "weather.hours": HOURS,
    "weather.utc_offset": 0,
    "sleep.search_moves": 300,
    "serving.policy": "follow",
    "serving.idle_w": 60,
    "serving.full_w": 300,
    "serving.machine_requests_per_s": 400,
    "planning.forecast": "perfect",
    "demand.traffic": "daily",
    "demand.sample_per_hour": 600,
    "demand.catalogue": 10,
    "caching.chunks_per_router": 3,
}


def random_scenario(seed, folder):
    """The scenario of a seed. The map and series that it names are written to `folder`."""
    draw = random.Random(seed)
    changes = _FIXED | {key: draw.choice(values) for key, values in _KEYS.items()}
    start = datetime(2022, draw.randint(1, 12), 15, draw.randrange(24), tzinfo=UTC)
    names = [f"S{letter}" for letter in "abcdefg"[: draw.randint(3, 7)]]
    sites = {name: _site(draw, changes["serving.off_w"]) for name in names}
    sites[draw.choice(names)].setdefault("machines", 40)
    sites[draw.choice(names)].setdefault("requests_per_s", 300)
    files = {"network.topology": _map(draw, names)}
    if draw.random() < 0.5:
        files["demand.file"] = _series(draw, start, sites, "requests_per_s", [0, 0.5, 1, 1, 4])
    if draw.random() < 0.5 and any(site.get("solar_kw") for site in sites.values()):
        files["supply.file"] = _series(draw, start, sites, "solar_kw", [0, 0, 0.03, 0.5, 1])
    for key, rows in files.items():
        path = folder / f"{key}.csv"
        path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
        changes[key] = str(path)
    changes |= {"weather.start": f"{start:%m-%dT%H:00}", "sites": sites}
    return sunward.load_scenario(sunward.Scenario(), changes)


def _site(draw, off_w):
    site = {
        "latitude": round(draw.uniform(33, 47), 2),
        "longitude": round(draw.uniform(-115, -80), 2),
        "solar_kw": draw.choice([None, 0, 5, 20, 100]),
        "wind_kw": draw.choice([None, None, 5, 100]),
        "requests_per_s": draw.choice([None, 0.001, 300, 1000, 5000]),
        "machines": draw.choice([None, None, 1, 3, 40, 200]),
        "battery_kwh": draw.choice([None, None, 0.1, 30, 1000]),
    }
    if site["battery_kwh"]:
        site["battery_kw"] = draw.choice([None, 0, 0.5, 10, 100])
    if site["machines"] and draw.random() < 0.7:
        site["idle_w"] = draw.choice([off_w, 20, 60])
        site["full_w"] = site["idle_w"] + draw.choice([0, 50, 240])
        site["machine_requests_per_s"] = draw.choice([10, 100, 1000])
    return {key: value for key, value in site.items() if value is not None}


def _map(draw, names):
    """A random tree, and some more links."""
    links = {(draw.choice(names[:index]), name) for index, name in enumerate(names) if index}
    links |= {tuple(sorted(draw.sample(names, 2))) for _ in range(draw.randrange(len(names)))}
    if draw.random() < 0.7:
        return [("source", "target"), *sorted(links)]
    rows = [(*link, draw.choice([20, 100, 10_000])) for link in sorted(links)]
    return [("source", "target", "capacity_mbit_s"), *rows]


def _series(draw, start, sites, key, factors):
    """The rows of a random series for each site that has `key`.

    A series reaches a horizon past the run's end. It begins at the full value, so it is never all
    0.
    """
    return [("time", "site", key)] + [
        (
            (start + timedelta(hours=hour)).isoformat(),
            name,
            f"{site[key] * (draw.choice(factors) if hour else 1):.6f}",
        )
        for name, site in sites.items()
        if site.get(key)
        for hour in range(2 * HOURS)
    ]
