"""What Mineraud et al. claim, each with a test against our grid of results."""

from collections.abc import Iterable

import numpy as np

from emulation.reports.document import Chart, Claim
from emulation.simulator.results import Result

SCENARIOS: dict[str, float | list[float]] = {"A": 2.0, "B": [0.0, 3.0]}
SEASONS = {
    "winter": "01-01T00:00",
    "spring": "04-06T00:00",
    "summer": "07-11T00:00",
    "autumn": "10-21T00:00",
}
STRATEGIES = {"ALL": "all", "Cachedbit": "cachedbit", "NbSC": "nbsc"}
_FOOTPRINTS = {"ALL": 0.21, "Cachedbit": 0.25, "NbSC": 0.32}

# By scenario, season and strategy, and then by alpha.
Grid = dict[tuple[str, str, str], dict[float, Result]]


class _Figures:
    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.alphas = list(next(iter(grid.values())))

    def all(self, key: str, *having: str, alphas: Iterable[float] | None = None) -> list[float]:
        """From the runs of those scenarios, seasons or strategies."""
        chosen = self.alphas if alphas is None else list(alphas)
        lines = (line for names, line in self._grid.items() if set(having) <= set(names))
        return [getattr(line[alpha], key) or 0 for line in lines for alpha in chosen]

    def mean(self, key: str, *having: str, alpha: float | None = None) -> float:
        return float(np.mean(self.all(key, *having, alphas=None if alpha is None else [alpha])))


def claims(grid: Grid, mixes: Chart) -> list[Claim]:
    figures = _Figures(grid)
    return [*_energy(figures), *_caching(figures), *_greenness(figures), _turbines(mixes)]


def _energy(figures: _Figures) -> Iterable[Claim]:
    key, top = "brown_energy_savings", figures.alphas[-1]
    low, high = min(figures.all(key)), max(figures.all(key))
    yield Claim(
        "Best brown energy savings",
        "55%",
        f"{high:.1%}",
        "within 5 points",
        abs(high - 0.55) <= 0.05,
    )
    yield Claim(
        "Worst brown energy savings", "10%", f"{low:.1%}", "within 5 points", abs(low - 0.1) <= 0.05
    )
    means = {alpha: figures.mean(key, alpha=alpha) for alpha in figures.alphas}
    best = max(means, key=means.__getitem__)
    ours = f"{means[0]:.1%} at 0; best {means[best]:.1%} at {best:g}; {means[top]:.1%} at {top:g}"
    yield Claim(
        "Savings are best on shortest paths",
        "best at alpha 0",
        ours,
        "alpha 0 is within 1 point of the best",
        means[best] - means[0] <= 0.01,
    )
    loss = figures.mean(key, "Cachedbit") - figures.mean(key, "NbSC")
    yield Claim(
        "NbSC loses savings faster than Cachedbit",
        "much faster",
        f"{loss * 100:.1f} points less",
        "over 1 point less",
        loss > 0.01,
    )
    seasonal = [figures.mean(key, season, alpha=0) for season in SEASONS]
    ours = f"{min(seasonal):.1%} to {max(seasonal):.1%} at alpha 0"
    yield Claim(
        "Seasons hardly move the savings",
        "not significant",
        ours,
        "within 5 points",
        max(seasonal) - min(seasonal) <= 0.05,
    )


def _caching(figures: _Figures) -> Iterable[Claim]:
    key, top = "footprint_reduction", figures.alphas[-1]
    for strategy, published in _FOOTPRINTS.items():
        found = figures.mean(key, strategy, alpha=0)
        claim = f"Footprint reduction of {strategy} at alpha 0"
        yield Claim(
            claim,
            f"{published:.0%}",
            f"{found:.1%}",
            "within 2 points",
            abs(found - published) <= 0.02,
        )
    first, last = figures.mean(key, alpha=0), figures.mean(key, alpha=top)
    ours = f"{first:.1%} at 0, {last:.1%} at {top:g}"
    yield Claim(
        "Footprint reduction falls with alpha",
        "falls",
        ours,
        "lower at the top alpha",
        last < first,
    )
    hits = figures.all("hit_rate")
    fits = abs(min(hits) - 0.24) <= 0.05 and abs(max(hits) - 0.53) <= 0.05
    yield Claim(
        "Hit rate over all runs",
        "24 to 53%",
        f"{min(hits):.1%} to {max(hits):.1%}",
        "both ends within 5 points",
        fits,
    )
    rates = {strategy: figures.mean("hit_rate", "B", strategy) for strategy in STRATEGIES}
    ours = ", ".join(f"{strategy} {rate:.1%}" for strategy, rate in rates.items())
    ordered = rates["NbSC"] > rates["Cachedbit"] > rates["ALL"]
    yield Claim(
        "Hit rate by strategy, scenario B", "NbSC, Cachedbit, ALL", ours, "the same order", ordered
    )
    lead = rates["NbSC"] - rates["Cachedbit"]
    yield Claim(
        "NbSC's lead in hit rate over Cachedbit",
        "over 15 points",
        f"{lead * 100:.1f} points",
        "over 15 points",
        lead > 0.15,
    )
    first, last = figures.mean("hit_rate", alpha=0), figures.mean("hit_rate", alpha=top)
    ours = f"{first:.1%} at 0, {last:.1%} at {top:g}"
    yield Claim("Hit rate rises with alpha", "rises", ours, "higher at the top alpha", last > first)


def _greenness(figures: _Figures) -> Iterable[Claim]:
    key = "green_brown_ratio"
    means = {alpha: figures.mean(key, "A", alpha=alpha) for alpha in figures.alphas}
    best = max(means, key=means.__getitem__)
    ours = f"{means[best]:.2f} at alpha {best:g}, from {means[0]:.2f} at 0"
    yield Claim(
        "The green/brown ratio peaks",
        "at alpha 0.4 to 0.9",
        ours,
        "in that range",
        0.4 <= best <= 0.9,
    )
    ratios = {season: figures.mean(key, "A", season) for season in SEASONS}
    warm = min(ratios["spring"], ratios["summer"]) > max(ratios["winter"], ratios["autumn"])
    ours = ", ".join(f"{season} {ratio:.2f}" for season, ratio in ratios.items())
    yield Claim(
        "Warm seasons are greener", "spring and summer", ours, "both above both others", warm
    )


def _turbines(mixes: Chart) -> Claim:
    windy = sum(share or 0 for share in mixes.series["bestwind30, A"][4:])
    ours = f"{windy:.0%} of routers above 0.3, with another maker's curve"
    return Claim(
        "A 30 kW turbine earns a low wind share",
        "0 to 0.3",
        ours,
        "no router above 0.3",
        windy == 0,
    )
