"""The four popularity laws (Osman, section 2.4)."""

from typing import Protocol

import numpy as np

from common.arrays import Floats
from controller.scenario.sections import Law

_SUMMED_TERMS = 32


class Ranking(Protocol):
    """Items from the most popular to the least."""

    @property
    def size(self) -> int: ...

    def top_share(self, count: int) -> float:
        """The share of requests that the first `count` items get."""

    def count_above(self, share: float) -> int:
        """How many items each get more than `share` of the requests."""


class Listed:
    """A ranking of any shares, given in any order. `items` has the items' IDs by rank."""

    def __init__(self, shares: Floats) -> None:
        order = np.argsort(-shares, kind="stable")
        self.items, self.shares = order + 1, shares[order]
        self.size = len(shares)
        self._cumulative = np.append(0, np.cumsum(self.shares))

    def top_share(self, count: int) -> float:
        return float(self._cumulative[min(count, self.size)])

    def count_above(self, share: float) -> int:
        return int(np.searchsorted(-self.shares, -share))


class PowerLaw:
    """Shares that fall as rank ** -exponent, in constant time and memory for any size."""

    def __init__(self, size: int, exponent: float) -> None:
        self.size, self._exponent = size, exponent
        self._total = _power_sum(size, exponent)

    def top_share(self, count: int) -> float:
        return _power_sum(min(count, self.size), self._exponent) / self._total

    def count_above(self, share: float) -> int:
        weight = share * self._total
        if weight < float(self.size) ** -self._exponent:
            return self.size
        return 0 if weight >= 1 else int(np.ceil(weight ** (-1 / self._exponent))) - 1


def ranking(law: Law, catalogue: int, exponent: float, spread: float = 0.02) -> Ranking:
    if law == "bimodal":
        return Listed(popularity(law, catalogue, exponent, spread))
    return PowerLaw(catalogue, _slope(law, exponent))


def popularity(law: Law, catalogue: int, exponent: float, spread: float = 0.02) -> Floats:
    """Each item's share of the requests, falling by rank."""
    ranks = np.arange(1, catalogue + 1, dtype=np.float64)
    if law == "bimodal":
        peaks = np.array([[0.25], [0.75]]) * catalogue
        distances = ((ranks - peaks.round()) / (spread * catalogue)) ** 2
        weights: Floats = np.sort(np.exp((distances.min() - distances) / 2).sum(axis=0))[::-1]
    else:
        weights = ranks ** -_slope(law, exponent)
    return weights / float(weights.sum())


def _slope(law: Law, exponent: float) -> float:
    return {"zipf": exponent, "pareto": exponent + 1}.get(law, 0.0)


def _power_sum(count: int, exponent: float) -> float:
    """The sum of k ** -exponent up to `count`: a few terms, then Euler-Maclaurin."""
    total = sum(float(k) ** -exponent for k in range(1, min(count, _SUMMED_TERMS) + 1))
    if count <= _SUMMED_TERMS:
        return float(total)
    a, b, s = float(_SUMMED_TERMS), float(count), exponent
    span = np.log(b / a)
    integral = span if s == 1 else a ** (1 - s) * np.expm1((1 - s) * span) / (1 - s)
    return float(
        total
        + integral
        + (b**-s - a**-s) / 2
        - s * (b ** (-s - 1) - a ** (-s - 1)) / 12
        + s * (s + 1) * (s + 2) * (b ** (-s - 3) - a ** (-s - 3)) / 720
    )
