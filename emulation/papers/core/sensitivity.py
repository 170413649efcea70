"""Chapter 5: popularity laws, and the sizes and powers of section 5.5."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from controller.design.core import Schedule
from controller.world.demand.popularity import ranking
from emulation.papers.claims import Margin, judged, near
from emulation.papers.core.days import SAVINGS, SIZES, Chapter, Days, power_chart
from emulation.reports.document import Chart, Claim, Part, Table


def _bimodal(variance: float) -> dict[str, Any]:
    return {"popularity": "bimodal", "spread": math.sqrt(variance) / 1000, "videos": 1000}


def _pareto(shape: float) -> dict[str, Any]:
    return {"popularity": "pareto", "exponent": shape, "videos": 1000}


def _equal(videos: int) -> dict[str, Any]:
    return {"popularity": "equal", "videos": videos}


# Table 5-1 gives the share of the most popular video, and the best cache in videos unless it
# varies.
_LAWS: dict[str, tuple[dict[str, Any], float, int | None]] = {
    "bimodal, 0.2": (_bimodal(0.2), 0.44, 5),
    "bimodal, 1": (_bimodal(1), 0.19, 25),
    "bimodal, 5": (_bimodal(5), 0.08, 50),
    "Pareto, 0.2": (_pareto(0.2), 0.2, None),
    "Pareto, 0.4": (_pareto(0.4), 0.4, 40),
    "Pareto, 0.6": (_pareto(0.6), 0.6, 10),
    "Zipf": ({}, 0.068, None),
    "equal, 1,000": (_equal(1000), 0.001, 1000),
    "equal, 10,000": (_equal(10_000), 0.0001, None),
    "equal, 2 million": (_equal(2_000_000), 5e-7, 0),
}
# Section 5.3.4 gives these peaks at Rd 1.5 and 7.5. It names no parameter, so each is its law's
# best.
_PEAKS = {"Zipf": (0.2, 0.42), "Pareto, 0.6": (0.34, 0.68)}
_PEAKS |= {"bimodal, 0.2": (0.4, 0.72), "equal, 1,000": (0.39, 0.71)}
_SWEPT = ("bimodal, 5", "Pareto, 0.2", "Zipf", "equal, 10,000")
_VIDEO_GB = (0.2, 1, 2)
_W_PER_GB = (2.5, 5, 7.5)
_OPTICS: dict[str, Any] = {"as set": {}, "604 W": {"port_w": 604}, "no bypass": {"bypass": False}}
_PRINTED = Margin(0.1, "The table has one or two digits.", relative=True)
_UNNORMALISED = (
    "The thesis's Pareto shares are the density at each rank, and do not add up to 1: at 0.6 they "
    "reach it with five videos. Ours are scaled to add up to 1."
)


def popularity_laws(days: Days) -> Chapter:
    found = {name: days.get("thesis-vod", "variable", **law) for name, (law, *_) in _LAWS.items()}
    tops = {}
    rows = []
    for name, (law, top, size) in _LAWS.items():
        settings = days.settings("thesis-vod", **law)
        ranked = ranking(settings.popularity, settings.videos, settings.exponent, settings.spread)
        tops[name] = ranked.top_share(1)
        held = np.mean(found[name].cache_gb, axis=1) / settings.video_gb
        best = f"{held.min():,.0f} to {held.max():,.0f} ({'variable' if size is None else size})"
        rows.append([name, f"{tops[name]:.2g} ({top:g})", best, f"{found[name].peak_savings:.1%}"])
    claims = []
    for family, cause in (("bimodal", ""), ("Pareto", _UNNORMALISED), ("Zipf", "")):
        names = [name for name in _LAWS if name.startswith(family)]
        published = [_LAWS[name][1] for name in names]
        ours = [tops[name] for name in names]
        claim = f"The top video's share, {family}"
        claims.append(near(claim, published, ours, _PRINTED, cause=cause))
    fixed = {name: size for name, (*_, size) in _LAWS.items() if size is not None}
    for family, cause in (("bimodal", ""), ("Pareto", _UNNORMALISED), ("equal", "")):
        sizes = {name: size for name, size in fixed.items() if name.startswith(family)}
        ours = [_videos(found[name]) for name in sizes]
        claim = f"Best cache, {family}"
        claims.append(near(claim, list(sizes.values()), ours, SIZES, "videos", cause=cause))
    for name, peaks in _PEAKS.items():
        heavy = days.get("thesis-vod", "variable", rd=7.5, ru=1.0, **_LAWS[name][0])
        ours = [found[name].peak_savings, heavy.peak_savings]
        claims.append(near(f"Peak savings at Rd 1.5 and 7.5, {name}", peaks, ours, SAVINGS))
    headings = ["Table 5-1: ours (published)", "Top video", "Best cache, videos", "Peak savings"]
    shown = {"none": days.get("thesis-vod", "none")} | {name: found[name] for name in _SWEPT}
    chart = power_chart("Figure 5-2: by popularity law", shown)
    return Part("Chapter 5: popularity", (), [Table(headings, rows)], [chart]), claims


def parameters(days: Days) -> Chapter:
    def swept(key: str, values: tuple[Any, ...]) -> dict[str, list[Schedule]]:
        laws = {name: _LAWS[name][0] for name in _SWEPT}
        return {
            name: [days.get("thesis-vod", "variable", **law, **{key: value}) for value in values]
            for name, law in laws.items()
        }

    by_size = swept("video_gb", _VIDEO_GB)
    by_power = swept("cache_w_per_gb", _W_PER_GB)
    optics = {
        f"{kind}, {name}": days.get("thesis-vod", kind, **changes)
        for name, changes in _OPTICS.items()
        for kind in ("none", "variable")
    }
    charts = [
        Chart("Figure 5-3: by video size", "GB", "kWh a day", _VIDEO_GB, _kwh(by_size)),
        Chart("Figure 5-4: by the caches' power", "W/GB", "kWh a day", _W_PER_GB, _kwh(by_power)),
        power_chart("Figures 5-5 and 5-6: ports and bypass", optics),
    ]
    claims = [_video_sizes(by_size), *_cache_power(by_power), *_optics(optics)]
    return Part("Section 5.5: sizes and powers", charts=charts), claims


def _kwh(runs: dict[str, list[Schedule]]) -> dict[str, list[float]]:
    return {name: [day.energy_kwh for day in schedules] for name, schedules in runs.items()}


def _video_sizes(runs: dict[str, list[Schedule]]) -> Claim:
    rises = {name: kwh[-1] / kwh[0] - 1 for name, kwh in _kwh(runs).items()}
    return judged(
        "Larger videos cost most under equal popularity, and hardly anything under bimodal",
        "yes",
        "; ".join(f"{name}: {rise:+.1%}" for name, rise in rises.items()),
        max(rises, key=rises.__getitem__) == _SWEPT[-1] and rises[_SWEPT[0]] < 0.01,
        "equal rises most, and bimodal under 1%",
        "Less than 1% would not show on the thesis's plot.",
    )


def _cache_power(runs: dict[str, list[Schedule]]) -> Iterator[Claim]:
    for name, published in (("Zipf", [5120, 1670]), ("equal, 10,000", [10_000, 8450])):
        ours = [_videos(runs[name][0]), _videos(runs[name][-1])]
        yield near(f"Mean cache at 2.5 and 7.5 W/GB, {name}", published, ours, SIZES, "videos")


def _optics(runs: dict[str, Schedule]) -> Iterator[Claim]:
    ours = [
        1 - runs[f"{kind}, 604 W"].energy_kwh / runs[f"{kind}, as set"].energy_kwh
        for kind in ("none", "variable")
    ]
    margin = Margin(0.02, "Ports draw most of the power, whatever the traffic's curve.")
    yield near("What ports of 604 W save, without and with caches", [0.36, 0.35], ours, margin)
    sizes = [_videos(runs[f"variable, {name}"]) for name in _OPTICS]
    claim = "Mean cache as set, with ports of 604 W, and without bypass"
    yield near(claim, [1660, 1080, 2600], sizes, SIZES, "videos")
    schedules = runs["variable, no bypass"]
    claim = "Peak and mean savings without bypass"
    yield near(claim, [0.21, 0.19], [schedules.peak_savings, schedules.mean_savings], SAVINGS)


def _videos(schedule: Schedule) -> float:
    """The mean cache, in videos of the thesis's 200 MB."""
    return float(np.mean(schedule.cache_gb)) / _VIDEO_GB[0]
