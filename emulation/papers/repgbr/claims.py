"""What Mineraud et al. claim. Tests leave out spring, unless they compare the seasons."""

from collections.abc import Iterator

from emulation.papers.claims import Margin, exceeds, judged, near, span
from emulation.papers.repgbr.grid import SEASONS, STRATEGIES, Grid
from emulation.reports.document import Chart, Claim

_SAVINGS = "brown_energy_savings"
_FOOTPRINT = "footprint_reduction"
_HITS = "hit_rate"
_ROUND = Margin(0.05, "The paper sums its plots up in round figures.")
_PRINTED = Margin(0.02, "Half of the least gap between two strategies, so they are told apart.")
_TREND = Margin(0.01, "A week's sampling noise is under a tenth of that.")
_VISIBLE = Margin(0.05, "Less would hardly show on the paper's plots.")
_LAST_TRUE_ALPHA = 0.9  # At an alpha of 1, the paper's discoveries no longer finish.


def claims(grid: Grid, mixes: Chart) -> list[Claim]:
    """Every claim with its verdict. The claims about alpha need a grid with an alpha above 0."""
    held_out = grid.held_out()
    found = [*_savings(held_out), *_caching(held_out), _warm_seasons(grid), _turbines(mixes)]
    if len(grid.alphas) > 1:
        found += [*_savings_by_alpha(held_out), *_caching_by_alpha(held_out), *_seasons(grid)]
        found += _greenness(held_out)
    return found


def _savings(grid: Grid) -> Iterator[Claim]:
    yield near("Best brown energy savings", 0.55, max(grid.all(_SAVINGS)), _ROUND)
    yield near("Worst brown energy savings", 0.1, min(grid.all(_SAVINGS)), _ROUND)


def _savings_by_alpha(grid: Grid) -> Iterator[Claim]:
    means = grid.by_alpha(_SAVINGS)
    top = grid.alphas[-1]
    best = max(means, key=means.__getitem__)
    yield judged(
        "Savings are best on shortest paths",
        "best at alpha 0",
        f"{means[0]:.1%} at 0; best {means[best]:.1%} at {best:g}; {means[top]:.1%} at {top:g}",
        means[best] - means[0] <= _TREND.size < means[0] - means[top],
        f"0 is within {_TREND} of the best, and the top alpha is not",
        _TREND.reason,
    )
    slow = grid.mean(_SAVINGS, "Cachedbit", alphas=grid.alphas[1:])
    fast = grid.mean(_SAVINGS, "NbSC", alphas=grid.alphas[1:])
    claim = "NbSC saves less than Cachedbit"
    ours = f"{fast:.1%} against {slow:.1%}, above alpha 0"
    yield exceeds(claim, "falls much faster", ours, slow - fast, _VISIBLE)
    for strategy, most in (("Cachedbit", 0.5), ("NbSC", 0.3)):
        kept = grid.all(_SAVINGS, "B", strategy, alphas=[a for a in grid.alphas if a <= most])
        yield judged(
            f"{strategy}'s savings up to alpha {most}, scenario B",
            "over 50%",
            span(kept),
            min(kept) > 0.5,
            "over 50% in every season",
            "The paper states the bound.",
        )


def _seasons(grid: Grid) -> Iterator[Claim]:
    """The claims that seasons hardly matter. Alpha 0 is left out, as its routes ignore weather."""
    for key, what, margin in ((_SAVINGS, "savings", _VISIBLE), (_HITS, "hit rate", _PRINTED)):
        by_season = [grid.by_alpha(key, season) for season in SEASONS]
        apart = {alpha: [by_alpha[alpha] for by_alpha in by_season] for alpha in grid.alphas[1:]}
        alpha = max(apart, key=lambda candidate: max(apart[candidate]) - min(apart[candidate]))
        yield judged(
            f"Seasons hardly move the {what}",
            "not significant",
            f"{span(apart[alpha])} at alpha {alpha:g}, where they differ most",
            max(apart[alpha]) - min(apart[alpha]) <= margin.size,
            f"within {margin} at every alpha above 0",
            margin.reason,
        )


def _caching(grid: Grid) -> Iterator[Claim]:
    """The claims on footprint and hit rate. No season changes these much, so the fit saw them."""
    at_0 = [grid.mean(_FOOTPRINT, strategy, alphas=[0]) for strategy in STRATEGIES]
    claim = "Footprint reduction of ALL, Cachedbit and NbSC at alpha 0"
    yield near(claim, [0.21, 0.25, 0.32], at_0, _PRINTED, kind="calibration")
    yield near("Least hit rate", 0.24, min(grid.all(_HITS)), _ROUND, kind="calibration")
    yield near("Greatest hit rate", 0.53, max(grid.all(_HITS)), _ROUND)
    for other, lead in (("Cachedbit", 0.15), ("ALL", 0.2)):
        ours = grid.mean(_HITS, "B", "NbSC") - grid.mean(_HITS, "B", other)
        yield exceeds(
            f"NbSC's hit rate is above {other}'s, scenario B",
            f"by over {lead * 100:g} points",
            f"by {ours * 100:.1f} points",
            ours,
            Margin(lead, "The paper states the bound."),
            kind="calibration",
        )


def _caching_by_alpha(grid: Grid) -> Iterator[Claim]:
    top = grid.alphas[-1]
    for key, claim, sign in ((_FOOTPRINT, "Footprint reduction", -1), (_HITS, "Hit rate", 1)):
        means = grid.by_alpha(key)
        way = "rises" if sign > 0 else "falls"
        ours = f"{means[0]:.1%} at 0, {means[top]:.1%} at {top:g}"
        lead = sign * (means[top] - means[0])
        yield exceeds(f"{claim} {way} with alpha", way, ours, lead, _TREND)
    spent = [alpha for alpha, left in grid.by_alpha(_FOOTPRINT, "B", "NbSC").items() if left <= 0]
    yield judged(
        "NbSC's footprint reduction reaches zero, scenario B",
        "at about alpha 0.8",
        f"by alpha {spent[0]:g}" if spent else "never",
        spent and abs(spent[0] - 0.8) < 0.11,
        "at 0.7 to 0.9",
        "One step of the paper's sweep either way.",
    )


def _greenness(grid: Grid) -> Iterator[Claim]:
    means = grid.by_alpha("green_brown_ratio", "A")
    best = max(means, key=means.__getitem__)
    yield judged(
        "The green/brown ratio peaks",
        "at alpha 0.4 to 0.9",
        f"{means[best]:.2f} at alpha {best:g}, from {means[0]:.2f} at 0",
        0.4 <= best <= 0.9 and means[best] > 1.05 * means[0],
        "in that range, and over 5% above alpha 0",
        "The paper states the range. A flat curve has no peak.",
    )
    key = "brown_packet_reduction"
    top = max([alpha for alpha in grid.alphas if 0 < alpha <= _LAST_TRUE_ALPHA] or grid.alphas)
    fewer = grid.by_alpha(key, "A")
    hops = grid.mean("mean_stretch", "A", alphas=[top])
    yield exceeds(
        "Brown packets grow fewer as alpha rises",
        "almost linearly",
        f"a reduction of {fewer[0]:.1%} at 0, and {fewer[top]:.1%} at {top:g}, "
        f"where paths are {hops:.1f} times as long",
        fewer[top] - fewer[0],
        _TREND,
    )
    ours, *others = (grid.by_alpha(key, "A", strategy) for strategy in ("NbSC", "Cachedbit", "ALL"))
    lead = min(ours[alpha] - other[alpha] for other in others for alpha in grid.alphas)
    least = f"its least lead is {lead * 100:.1f} points"
    yield exceeds("NbSC reduces brown packets most", "at every alpha", least, lead, _TREND)


def _warm_seasons(grid: Grid) -> Claim:
    ratios = {season: grid.mean("green_brown_ratio", "A", season) for season in SEASONS}
    return exceeds(
        "Spring and summer are greener than winter and autumn",
        "both",
        ", ".join(f"{season} {ratio:.2f}" for season, ratio in ratios.items()),
        min(ratios["spring"], ratios["summer"]) / max(ratios["winter"], ratios["autumn"]) - 1,
        Margin(0.05, _VISIBLE.reason, relative=True),
    )


def _turbines(mixes: Chart) -> Claim:
    windy = sum(share or 0 for share in mixes.series["bestwind30, A"][4:])
    return judged(
        "A 30 kW turbine earns a low wind share",
        "0 to 0.3",
        f"{windy:.0%} of routers above 0.3, with another maker's curve",
        windy == 0,
        "no router above 0.3",
        "The paper states the range.",
    )
