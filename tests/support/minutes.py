"""A small network with files in rows of five minutes, for runs that must be quick."""

import numpy as np

from emulation.simulator.epochs import epochs
from tests.support.networks import world_of
from tests.support.output import START, saved

ROWS_PER_HOUR = 12
# The client `c` reaches the pool `s` through `a` or through `b`, and the pool `t` directly.
_LINKS = "source,target\nc,a\nc,b\na,s\nb,s\nc,t\n"
_SITES = "name,latitude,longitude\na,40,-90\nb,42,-90\nc,41,-91\ns,41,-84\nt,41,-93\n"
_KEYS = {
    "network.servers": ["s", "t"],
    "network.clients": ["c"],
    "weather.utc_offset": 0,
    "weather.hours": 3,
    "weather.step_minutes": 5,
    "routing.alpha": 1,
    "sleep.policy": "unused",
    "caching.strategy": "none",
    "serving.policy": "follow",
    "serving.machines": 10,
    "serving.idle_w": 150,
    "serving.full_w": 250,
    "serving.requests_per_machine_hour": 100,
    "serving.max_utilisation": 0.8,
    "planning.horizon_hours": 3,
    "demand.requests_per_client_hour": 600,
}
_FILES = {
    "supply": ("supply.file", "solar_w"),
    "demand": ("demand.file", "requests_per_hour"),
    "carbon": ("carbon.file", "g_per_kwh"),
    "price": ("price.file", "usd_per_mwh"),
}


def gusts(hours, seed=0, routers_w=(0, 700), pools_w=(0, 3000)):
    """Each site's watts, drawn anew for each five minutes from between two bounds."""
    random = np.random.default_rng(seed)
    bounds = dict.fromkeys("abc", routers_w) | dict.fromkeys("st", pools_w)
    return {site: random.uniform(*each, hours * ROWS_PER_HOUR) for site, each in bounds.items()}


def small(folder, changes=None, start=START, minutes=5, **series):
    """The changes to `default` that give this network. Each of the `series` is by site."""
    changes = _KEYS | (changes or {})
    changes["network.topology"] = saved(folder, "links.csv", _LINKS)
    changes["network.sites"] = saved(folder, "sites.csv", _SITES)
    series.setdefault("supply", gusts(changes["weather.hours"]))
    for kind, by_site in series.items():
        key, heading = _FILES[kind]
        rows = [
            f"{np.datetime64(start, 'm') + minutes * row}Z,{site},{value:.3f}"
            for site, values in by_site.items()
            for row, value in enumerate(values)
        ]
        changes[key] = saved(folder, f"{kind}.csv", "\n".join([f"time,site,{heading}", *rows]))
    return changes


def epochs_of(changes):
    world = world_of(changes)
    return list(epochs(world, range(world.scenario.weather.hours)))
