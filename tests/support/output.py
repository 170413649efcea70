"""Small tables of measured output and demand, and worlds that read them."""

from datetime import datetime, timedelta

import numpy as np

from controller.scenario.calendar import StepNumber
from tests.support.networks import world_of
from weather.horizon import Horizon
from weather.year import hour_of_year

START = datetime(2022, 4, 6)
HOUR_0 = hour_of_year("04-06T00:00")
# A plant of 9 kW makes these kWh in the hours from midnight on, which are 60 in all.
SUNNY_DAY = [0] * 6 + [1, 2, 4, 6, 8, 9, 9, 8, 6, 4, 2, 1] + [0] * 6


def table(headings, rows, start=START, minutes=60, form="%Y-%m-%dT%H:%MZ"):
    """With a column of times before the others."""
    lines = (
        f"{start + timedelta(minutes=minutes * n):{form}},{row}\n" for n, row in enumerate(rows)
    )
    return f"time,{headings}\n{''.join(lines)}"


def saved(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return str(folder / name)


def world_with(changes, sites=None, hours=3):
    """On the clock of UTC."""
    return world_of(
        {"weather.utc_offset": 0, "weather.hours": hours, "sites": sites or {}} | changes
    )


def supply_kw(world, router, hours=3, first=0):
    stages = ((world.timeline.at(hour), hour) for hour in range(first, first + hours))
    watts = [stage.climate.supply_w(world.scenario.hour_of_year(hour)) for stage, hour in stages]
    return (np.array(watts)[:, world.network.find(router)] / 1000).round(6).tolist()


def per_kwh(series, hour_of_year):
    """Each router's carbon or price in that hour."""
    return series.per_kwh(Horizon(), StepNumber(0, hour_of_year))[0]


def told(world, words):
    return any(words in note for note in world.notes)
