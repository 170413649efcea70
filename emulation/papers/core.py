"""Osman, chapters 4 to 7."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from controller.design.core import Caches, CorePlan, Schedule, against, plan, solve_day
from controller.design.core.optical import Optical
from controller.design.core.settings import PRESETS
from controller.design.core.workload import day
from emulation.reports.document import Chart, Claim, Part, Report, Table
from emulation.sweep import Progress

# By Rd: Ru, the best fixed cache in GB, and the mean savings of fixed and variable caches.
_VOD = {1.5: (0.2, 200, 0.08, 0.16), 4.5: (0.6, 1000, None, None), 7.5: (1.0, 2000, 0.30, 0.37)}
# Section 5.3.4, at Rd 1.5.
_LAWS: dict[str, tuple[dict[str, Any], float]] = {
    "Pareto, 0.6": ({"popularity": "pareto", "exponent": 0.6, "videos": 1000}, 0.34),
    "bimodal, variance 1": ({"popularity": "bimodal", "spread": 0.001, "videos": 1000}, 0.40),
    "equal, 1000 videos": ({"popularity": "equal", "videos": 1000}, 0.39),
}
_REPLACEMENTS = (0, 2, 3, 4, 6, 12)
_REGULAR_SHARES = (0.1, 0.3, 0.5, 0.7)
_SECONDS_PER_DAY = 12  # `sunward plan core` allows more, and so reaches a smaller gap
_DAYS = 39  # how many are solved, for the progress bar
_STAND_INS = [
    "The thesis plots its traffic and gives no table of it. Here regular traffic has its range, "
    "20 to 120 Gbit/s a pair, over an assumed daily profile. Distances are great circles on "
    "SNDlib's nobel-us, which has NSFNET's nodes and links.",
    "For television, 91 channels with Zipf shares each air a programme an hour, watched only in "
    "that hour, by up to 26 million viewers. The thesis used a day of British viewing figures, "
    "and also the BT 21CN map, which is not public here.",
    "All of that viewing can be cached, and there are so few programmes that caches hold nearly "
    "all of them, so television saves more here than in the thesis. Each lightpath has one route "
    "over the fibres, and fibres are powered per slot. All four laws are normalised to sum to 1. "
    "A fixed size comes from the day's linear relaxation, so its gap is that of the lightpaths "
    "for that size.",
]

Solver = Callable[..., Schedule]


def present(found: CorePlan) -> Report:
    rows = [
        [
            name,
            f"{own.energy_kwh:,.0f}",
            f"{own.mean_savings:.1%}",
            f"{own.peak_savings:.1%}",
            f"{np.mean(own.cache_gb):,.0f}",
            None if own.gap is None else f"{own.gap:.2%}",
            f"{own.seconds:.1f}",
        ]
        for name, own in found.schedules.items()
    ]
    table = Table(
        ["Caches", "kWh a day", "Mean savings", "Peak savings", "Mean GB", "Gap", "Seconds"], rows
    )
    sizes = {
        name: np.mean(found.schedules[name].cache_gb, axis=1).tolist()
        for name in ("fixed", "variable", "genetic")
    }
    charts = [
        _power("Power", found.schedules),
        Chart(
            "Cache awake, mean of the nodes", "Hour", "GB", _hours(found.schedules["none"]), sizes
        ),
    ]
    return Report(
        "Core plan", [Part("Plan", [f"Head-ends: {', '.join(found.head_ends)}."], [table], charts)]
    )


def reproduce(progress: Progress = lambda done, total: None, **common: Any) -> Report:
    common = {"seconds": _SECONDS_PER_DAY} | common
    solved: dict[tuple[Caches, str], Schedule] = {}

    def solve(preset: str, caches: Caches, **changes: Any) -> Schedule:
        """With its savings against no caches."""
        settings = PRESETS[preset].model_copy(update=common | changes)
        # These do not touch a network without caches, which is then solved only once.
        ignored = (
            {"popularity", "exponent", "spread", "videos", "replacements"}
            if caches == "none"
            else set()
        )
        key = caches, settings.model_dump_json(exclude=ignored)
        if key not in solved:
            net = Optical(settings)
            solved[key] = solve_day(net, day(settings, net.size, net.head_ends()), caches)
            progress(len(solved), max(_DAYS, len(solved)))
        return (
            solved[key]
            if caches == "none"
            else against(solved[key], solve(preset, "none", **changes))
        )

    claims: list[Claim] = []
    parts = [
        Part("Stand-ins", _STAND_INS),
        _library(solve, claims),
        _laws(solve, claims),
        _television(solve, claims),
    ]
    checked = present(plan(PRESETS["nsfnet"].model_copy(update=common))).parts[0]
    parts.append(
        Part(
            "Figures 4-8 and 4-9: the two cross-checks, at Rd 1.5",
            checked.text,
            checked.tables,
            checked.charts,
        )
    )
    return Report("Core caches (Osman), reproduced", parts, claims)


def _library(solve: Solver, claims: list[Claim]) -> Part:
    rows, charts = [], []
    for rd, (ru, size_gb, *published) in _VOD.items():
        days = {
            caches: solve("nsfnet", caches, rd=rd, ru=ru)
            for caches in ("none", "fixed", "variable")
        }
        found_gb = days["fixed"].cache_gb[0][0]
        claims.append(
            Claim(
                f"Best fixed cache at Rd {rd}",
                f"{size_gb} GB",
                f"{found_gb:,.0f} GB",
                "within a quarter",
                abs(found_gb / size_gb - 1) <= 0.25,
            )
        )
        for caches, share in zip(("fixed", "variable"), published, strict=True):
            claims.extend(
                _near(
                    f"Mean savings of {caches} caches at Rd {rd}", share, days[caches].mean_savings
                )
            )
        rows += [
            [rd, name, f"{own.mean_savings:.1%}", f"{own.gap:.2%}", f"{own.seconds:.0f}"]
            for name, own in days.items()
        ]
        charts.append(_power(f"Rd {rd}", days))
    return Part(
        "Chapter 4: fixed and variable caches",
        (),
        [Table(["Rd", "Caches", "Mean savings", "Gap", "Seconds"], rows)],
        charts,
    )


def _laws(solve: Solver, claims: list[Claim]) -> Part:
    laws = {"none": solve("nsfnet", "none"), "Zipf": solve("nsfnet", "variable")}
    for name, (changes, published) in _LAWS.items():
        laws[name] = solve("nsfnet", "variable", **changes)
        claims.extend(_near(f"Peak savings, {name}", published, laws[name].peak_savings))
    optics = {
        f"{caches}, {'bypass' if bypass else 'no bypass'}": solve("nsfnet", caches, bypass=bypass)
        for bypass in (False, True)
        for caches in ("none", "variable")
    }
    claims.extend(
        _near("Mean savings without bypass", 0.19, optics["variable, no bypass"].mean_savings)
    )
    return Part(
        "Chapter 5: popularity and bypass",
        charts=[_power("By popularity law", laws), _power("With and without bypass", optics)],
    )


def _television(solve: Solver, claims: list[Claim]) -> Part:
    savings = {
        caches: [solve("sdtv", caches, replacements=count) for count in _REPLACEMENTS]
        for caches in ("fixed", "variable")
    }
    for (caches, days), published in zip(savings.items(), (0.48, 0.86), strict=True):
        claims.extend(
            _near(
                f"Peak savings of {caches} caches with replacement",
                published,
                max(own.peak_savings for own in days),
            )
        )
    by_count = {
        f"{caches}, {what}": [getattr(own, f"{what}_savings") for own in days]
        for caches, days in savings.items()
        for what in ("mean", "peak")
    }
    mixed = [
        solve("sdtv", "variable", regular_share=share).mean_savings for share in _REGULAR_SHARES
    ]
    places = {
        "one, least delay": solve("sdtv", "none", head_end_goal="delay"),
        "one, least power": solve("sdtv", "none"),
    }
    charts = [
        Chart(
            "Timed replacement",
            "Replacements a day",
            "Savings",
            _REPLACEMENTS,
            by_count,
            percent=True,
        ),
        Chart(
            "With regular traffic, 12 replacements",
            "Share of regular traffic",
            "Mean savings",
            _REGULAR_SHARES,
            {"": mixed},
            percent=True,
        ),
        _power("Head-end placement, no caches", places),
    ]
    return Part("Chapters 6 and 7: television", charts=charts)


def _near(claim: str, published: float | None, ours: float) -> Iterable[Claim]:
    if published is not None:
        yield Claim(
            claim,
            f"{published:.0%}",
            f"{ours:.1%}",
            "within 5 points",
            abs(ours - published) <= 0.05,
        )


def _hours(schedule: Schedule) -> list[float]:
    slots = len(schedule.power_kw)
    return [24 * (slot + 0.5) / slots for slot in range(slots)]


def _power(title: str, schedules: dict[str, Schedule]) -> Chart:
    series = {name: own.power_kw for name, own in schedules.items()}
    return Chart(title, "Hour", "kW", _hours(next(iter(schedules.values()))), series)
