"""Chapters 6 and 7, from the hit ratios and cache sizes that their text states."""

from typing import Any

from controller.design.core import Caches, Schedule
from controller.design.core.settings import NSFNET_NODES
from emulation.papers.claims import Margin, judged, near, span
from emulation.papers.core.days import Chapter, Days
from emulation.reports.document import Chart, Claim, Part, Table

_PLACINGS: dict[str, dict[str, Any]] = {
    "one, least delay": {"head_end_goal": "delay"},
    "one, least power": {},
    "seven": {"head_ends": 7},
}
# Section 7.5.2.3 gives the mean hit ratio and size of variable caches with 12 replacements.
_REPLACED = {"sdtv": (0.69, 51), "hdtv": (0.7, 443)}
_REGULAR_SHARES = (0, 0.1, 0.3, 0.5, 0.7)
_SCHEMES = ("Fixed", "Fixed, replaced", "Variable, replaced")
# Each scheme has the most and the mean saved at each share of regular traffic, in percent.
_NSFNET = (
    ((31, 30, 26, 21, 15), (30, 27, 21, 14, 8)),
    ((47, 36, 32, 26, 18), (31, 26, 20, 14, 8)),
    ((83, 78, 68, 54, 38), (74, 66, 50, 34, 21)),
)
_BT_21CN = (
    ((36, 36, 28, 25, 19), (34, 33, 25, 19, 12)),
    ((48, 44, 35, 30, 23), (34, 32, 24, 18, 12)),
    ((86, 84, 74, 64, 44), (77, 73, 59, 45, 21)),
)
_TABLE = Margin(0.015, "Half a point of rounding in the table, half in its hit ratio, and a gap.")
_ONE_RATIO = (
    "The hit ratio changes through the thesis's day, and is highest at the traffic's peak. It is "
    "only plotted. The text gives its mean, which is used here for every hour."
)
_ONE_CURVE = (
    "The thesis's regular traffic peaks at another time than its television, on a curve that is "
    "only plotted. Here both have one curve, so every hour saves about the mean."
)
_TEXT = (
    "The thesis's audience is a day of British viewing figures, which it only plots. Its text "
    "gives a mean hit ratio of 0.32 without replacement, and fixed caches of 200 GB for SDTV and "
    "650 GB for HDTV. With 12 replacements a day, variable caches hit 0.69 and 0.70 with 51 and "
    "443 GB. It says that replacement adds little to a fixed cache's ratio, which stays 0.32.",
    "With the hit ratio given, the savings on television alone largely follow from it. What is "
    "tested is the network's power, and how regular traffic dilutes the savings.",
)
_NO_BT = (
    "BT 21CN is not built. The text says that it has 20 nodes and 68 links, with 8 nodes in a full "
    "mesh, and leaves to a figure which others are joined. So Table 7-2 is shown, and not tested."
)


def _run(days: Days, quality: str, scheme: str, **changes: Any) -> Schedule:
    kind: Caches = "variable" if scheme.startswith("Variable") else "fixed"
    if scheme != "Fixed":
        changes["replacements"] = 12
    if kind == "variable":
        changes["hit_ratio"], changes["hit_ratio_gb"] = _REPLACED[quality]
    return days.get(f"thesis-{quality}", kind, **changes)


def head_ends(days: Days) -> Chapter:
    cases = [(quality, placing) for quality in _REPLACED for placing in _PLACINGS]
    fixed, replaced = (
        [_run(days, quality, scheme, **_PLACINGS[placing]) for quality, placing in cases]
        for scheme in (_SCHEMES[0], _SCHEMES[2])
    )
    claims = [_head_end(days, "one, least delay", 5), _head_end(days, "one, least power", 6)]
    replaced_peaks = [day.peak_savings for day in replaced]
    claims += [
        _between("Peak savings of fixed caches", 31, 38, [day.peak_savings for day in fixed]),
        _between("Mean savings of fixed caches", 30, 31, [day.mean_savings for day in fixed]),
        _between("Mean savings with replacement", 68, 74, [day.mean_savings for day in replaced]),
        _between("Peak savings with replacement", 80, 83, replaced_peaks, _ONE_RATIO),
    ]
    rows = [
        [quality.upper(), placing, *(f"{schedule.mean_savings:.1%}" for schedule in both)]
        for (quality, placing), *both in zip(cases, fixed, replaced, strict=True)
    ]
    table = Table(["Mean savings", "Head-ends", _SCHEMES[0], _SCHEMES[2]], rows)
    return Part("Chapters 6 and 7: television on NSFNET", _TEXT, [table]), claims


def _head_end(days: Days, placing: str, node: int) -> Claim:
    """The claim that a placing picks the thesis's node, which is numbered from 1."""
    published = NSFNET_NODES[node - 1]
    ours = days.head_ends("thesis-sdtv", **_PLACINGS[placing])[0]
    return judged(
        f"The head-end of {placing.removeprefix('one, ')}",
        f"node {node}, {published}",
        ours,
        ours == published,
        "the same node",
        "It also tests how we take the nodes to be numbered.",
    )


def _between(claim: str, low: int, high: int, ours: list[float], cause: str = "") -> Claim:
    return judged(
        f"{claim}, television under every placing",
        f"{low} to {high}%",
        span(ours),
        low / 100 - _TABLE.size <= min(ours) and max(ours) <= high / 100 + _TABLE.size,
        f"within {_TABLE} of that range",
        _TABLE.reason,
        cause=cause,
    )


def mixtures(days: Days) -> Chapter:
    claims = []
    rows = []
    means = {}
    for scheme, (most, mean), bt in zip(_SCHEMES, _NSFNET, _BT_21CN, strict=True):
        runs = [_run(days, "hdtv", scheme, regular_share=share) for share in _REGULAR_SHARES]
        peaks = [schedule.peak_savings for schedule in runs]
        means[scheme] = [schedule.mean_savings for schedule in runs]
        causes = (
            _ONE_CURVE if scheme == "Fixed" else f"{_ONE_RATIO} {_ONE_CURVE}",
            _ONE_RATIO if scheme.startswith("Variable") else "",
        )
        for what, published, ours, theirs_on_bt, cause in zip(
            ("most", "mean"), (most, mean), (peaks, means[scheme]), bt, causes, strict=True
        ):
            name = f"{scheme.lower()}, {what}"
            shares = [percent / 100 for percent in published]
            claims.append(near(f"Table 7-1: {name}", shares, ours, _TABLE, cause=cause))
            cells = zip(ours, published, theirs_on_bt, strict=True)
            rows.append([name, *(f"{100 * share:.1f} ({a}; {b})" for share, a, b in cells)])
    shares_named = (f"{share:.0%} regular" for share in _REGULAR_SHARES)
    table = Table(["Saved, %: ours (Table 7-1; Table 7-2)", *shares_named], rows)
    title = "HDTV with regular traffic"
    axis = "Share of regular traffic"
    chart = Chart(title, axis, "Mean savings", _REGULAR_SHARES, means, percent=True)
    return Part("Tables 7-1 and 7-2: HDTV beside other traffic", [_NO_BT], [table], [chart]), claims
