"""Chapter 4: fixed and variable caches for a library of videos."""

import numpy as np

from controller.design.core import Caches, Schedule
from emulation.papers.claims import Margin, judged, listed, near, span
from emulation.papers.core.days import SAVINGS, SIZES, Chapter, Days, power_chart, savings_by_slot
from emulation.reports.document import Claim, Part, Table

# Each download ratio Rd has an upload ratio Ru, and a published best fixed cache in GB.
_TRAFFIC = {1.5: (0.2, 200), 4.5: (0.6, 1000), 7.5: (1.0, 2000)}
# Table 4-2 gives the most and the mean of the savings on transport, of the caches' power, and of
# the total savings.
_BREAKDOWN: dict[tuple[float, Caches], tuple[int, ...]] = {
    (1.5, "fixed"): (22, 12, 5, 4, 19, 8),
    (1.5, "variable"): (22, 18, 3, 2, 19, 16),
    (7.5, "fixed"): (43, 37, 8, 7, 38, 30),
    (7.5, "variable"): (49, 42, 7, 5, 42, 37),
}
_CACHE_POWER = Margin(0.02, "The table has whole percents, of which some do not add up.")
_KINDS: tuple[Caches, ...] = ("none", "fixed", "variable")


def chapter_4(days: Days) -> Chapter:
    claims = [_placing(days)]
    rows = []
    breakdown = []
    charts = []
    w_per_gb = days.settings("thesis-vod").cache_w_per_gb
    for rd, (ru, size_gb) in _TRAFFIC.items():
        found = {kind: days.get("thesis-vod", kind, exact=True, rd=rd, ru=ru) for kind in _KINDS}
        ours_gb = found["fixed"].cache_gb[0][0]
        claims.append(near(f"Best fixed cache at Rd {rd}", size_gb, ours_gb, SIZES, "GB"))
        for kind, schedule in found.items():
            saved = f"{schedule.mean_savings:.1%}"
            gap = f"{schedule.gap:.2%}"
            rows.append([rd, kind, saved, gap, f"{schedule.seconds:.0f}"])
            if published := _BREAKDOWN.get((rd, kind)):
                ours = _breakdown(schedule, found["none"], w_per_gb)
                cells = (f"{100 * b:.1f} ({a})" for a, b in zip(published, ours, strict=True))
                breakdown.append([f"{kind}, Rd {rd}", *cells])
                steady = savings_by_slot(schedule, found["none"]).tolist()
                claims += _table_4_2(f"{kind} caches at Rd {rd}", published, ours, span(steady))
        charts.append(power_chart(f"Rd {rd}", found))
    parts = ("Transport saved", "Caches' power", "Total saved")
    columns = [f"{part}, {figure}" for part in parts for figure in ("most", "mean")]
    tables = [
        Table(["Rd", "Caches", "Mean savings", "Gap", "Seconds"], rows),
        Table(["Table 4-2, %: ours (published)", *columns], breakdown),
    ]
    return Part("Chapter 4: fixed and variable caches", (), tables, charts), claims


def _placing(days: Days) -> Claim:
    theirs, ours = days.head_ends("thesis-vod"), days.head_ends("nsfnet")
    return judged(
        "The seven head-ends of least power",
        listed(theirs),
        listed(ours),
        theirs == ours,
        "the same nodes",
        "The thesis's are used for its other figures either way.",
    )


def _breakdown(schedule: Schedule, uncached: Schedule, w_per_gb: float) -> list[float]:
    """Our figures for one row of Table 4-2, as shares, in the order of its columns."""
    caches_kw = np.sum(schedule.cache_gb, axis=1) * w_per_gb / 1000
    total_kw = np.subtract(uncached.power_kw, schedule.power_kw)
    return [
        float(share)
        for kw in (total_kw + caches_kw, caches_kw, total_kw)
        for share in ((kw / uncached.power_kw).max(), kw.sum() / sum(uncached.power_kw))
    ]


def _table_4_2(what: str, percents: tuple[int, ...], ours: list[float], steady: str) -> list[Claim]:
    published = [percent / 100 for percent in percents]
    cause = (
        "The thesis's equations take one share off traffic that grows in proportion, so they save "
        f"about the same all day: {steady} here. Its table's mean lies far below its most."
    )
    return [
        near(f"Peak savings of {what}", published[4], ours[4], SAVINGS),
        near(f"Mean savings of {what}", published[5], ours[5], SAVINGS, cause=cause),
        near(f"Power of {what}, most and mean", published[2:4], ours[2:4], _CACHE_POWER),
    ]
