"""The days that the thesis's figures rest on, each worked out once."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from common.arrays import Floats
from controller.design.core import Caches, Schedule, against, estimate_day, solve_day
from controller.design.core.optical import Optical
from controller.design.core.settings import PRESETS, CoreSettings
from controller.design.core.workload import day
from emulation.papers.claims import Margin
from emulation.reports.document import Chart, Claim, Part
from emulation.studies.batch import Progress

Chapter = tuple[Part, list[Claim]]

DAYS = 95  # The progress bar expects about this many days to be worked out.
SAVINGS = Margin(0.05, "Our traffic curves are placeholders for those that the thesis only plots.")
SIZES = Margin(0.25, "Both models choose among the steps of a piecewise hit ratio.", relative=True)
_SECONDS_PER_DAY = 12  # `sunward plan core` allows more time, and so reaches a smaller gap.
_OF_CACHES_ALONE = {
    *("popularity", "exponent", "spread", "videos", "video_gb", "cache_w_per_gb"),
    *("replacements", "hit_ratio", "hit_ratio_gb"),
}


class Days:
    def __init__(self, progress: Progress, common: Mapping[str, Any]) -> None:
        self._progress = progress
        self._common = {"seconds": _SECONDS_PER_DAY, **common}
        self._done: dict[tuple[Caches, bool, str], Schedule] = {}

    def settings(self, preset: str, **changes: Any) -> CoreSettings:
        return PRESETS[preset].model_copy(update=changes | self._common)

    def get(self, preset: str, caches: Caches, exact: bool = False, **changes: Any) -> Schedule:
        """A day's schedule for a preset with some changes, with its savings against no caches."""
        settings = self.settings(preset, **changes)
        left_out = _OF_CACHES_ALONE if caches == "none" else None
        key = caches, exact, settings.model_dump_json(exclude=left_out)
        if key not in self._done:
            net = Optical(settings)
            work = solve_day if exact else estimate_day
            self._done[key] = work(net, day(settings, net.size, net.head_ends()), caches)
            self._progress(min(len(self._done), DAYS - 1), DAYS)
        if caches == "none":
            return self._done[key]
        return against(self._done[key], self.get(preset, "none", exact, **changes))

    def head_ends(self, preset: str, **changes: Any) -> list[str]:
        net = Optical(self.settings(preset, **changes))
        return [net.names[node] for node in net.head_ends()]


def savings_by_slot(schedule: Schedule, uncached: Schedule) -> Floats:
    return 1 - np.divide(schedule.power_kw, uncached.power_kw)


def hours_of(schedule: Schedule) -> list[float]:
    slots = len(schedule.power_kw)
    return [24 * (slot + 0.5) / slots for slot in range(slots)]


def power_chart(title: str, schedules: Mapping[Any, Schedule]) -> Chart:
    series = {name: schedule.power_kw for name, schedule in schedules.items()}
    return Chart(title, "Hour", "kW", hours_of(next(iter(schedules.values()))), series)
