"""The runs behind the paper's figures, and the reading of the paper under which they are made."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from emulation.results.result import Result

SCENARIOS: dict[str, float | list[float]] = {"A": 2.0, "B": [0.0, 3.0]}
SEASONS = {
    "winter": "01-01T00:00",
    "spring": "04-06T00:00",
    "summer": "07-11T00:00",
    "autumn": "10-21T00:00",
}
STRATEGIES = {"ALL": "all", "Cachedbit": "cachedbit", "NbSC": "nbsc"}
# A controller can carry out this part of our reading of the paper.
FEASIBLE = {
    "serving.policy": "random",
    "sleep.policy": "unused-routers",
    "reckoning.client_hop": False,
}
# The whole reading also decides what slept only after the hour's requests are known.
READING = FEASIBLE | {"reckoning.afterwards": True}
# The reading was fitted to this scenario and season.
FITTED = ("A", "spring")


@dataclass(frozen=True)
class Grid:
    """The results of a sweep, by scenario, season and strategy, and then by alpha."""

    lines: dict[tuple[str, str, str], dict[float, Result]]

    @property
    def alphas(self) -> list[float]:
        return list(next(iter(self.lines.values())))

    def held_out(self) -> "Grid":
        """The grid without the season to which the reading was fitted."""
        return Grid({names: line for names, line in self.lines.items() if FITTED[1] not in names})

    def all(self, key: str, *having: str, alphas: Iterable[float] | None = None) -> list[float]:
        """One figure from each run whose scenario, season and strategy include all of `having`."""
        chosen = self.alphas if alphas is None else list(alphas)
        lines = (line for names, line in self.lines.items() if set(having) <= set(names))
        return [getattr(line[alpha], key) or 0 for line in lines for alpha in chosen]

    def mean(self, key: str, *having: str, alphas: Iterable[float] | None = None) -> float:
        return float(np.mean(self.all(key, *having, alphas=alphas)))

    def by_alpha(self, key: str, *having: str) -> dict[float, float]:
        return {alpha: self.mean(key, *having, alphas=[alpha]) for alpha in self.alphas}
