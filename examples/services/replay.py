"""The sites, the clock and the made-up demand, which the meters, the traffic and the past share."""

import math
import tomllib
from dataclasses import dataclass
from pathlib import Path

SCENARIO_FILE = Path(__file__).resolve().parent / "scenario.toml"
SCENARIO = tomllib.loads(SCENARIO_FILE.read_text())
SITES = SCENARIO["sites"]
REAL_STEP_SECONDS = 60 * SCENARIO["weather"]["step_minutes"]
PEAK_HOUR = 20
SWING = 0.2


@dataclass(frozen=True)
class Clock:
    """It agrees with the wall clock at `start`, and a step takes `step_seconds` before and after.

    So a fast replay has an equally fast past, which is how `--step-seconds` makes Sunward read it.
    """

    start: float
    step_seconds: float

    def replayed(self, wall_time: float) -> float:
        return self.start + (wall_time - self.start) * REAL_STEP_SECONDS / self.step_seconds


def requests_per_s(site: str, replayed_time: float) -> float:
    """The demand of a site's clients is made up: a wave that peaks in their evening."""
    solar_hour = replayed_time / 3600 + SITES[site]["longitude"] / 15
    wave = math.cos(2 * math.pi * (solar_hour - PEAK_HOUR) / 24)
    return float(SITES[site]["requests_per_s"] * (1 + SWING * wave))
