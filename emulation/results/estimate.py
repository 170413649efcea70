"""A figure from many runs, with its range and its 95% interval."""

import numpy as np
from pydantic import BaseModel
from scipy.special import stdtrit

from common.arrays import Floats

CONFIDENCE = 0.95


class Estimate(BaseModel):
    """A figure's mean over many runs, with its range and its 95% interval.

    `least` and `most` are among the windows, or among the seeds if there is one window. `low` and
    `high` bound the `mean`. One run has no interval.
    """

    mean: float
    least: float
    most: float
    low: float | None = None
    high: float | None = None

    @property
    def interval(self) -> tuple[float, float] | None:
        return None if self.low is None or self.high is None else (self.low, self.high)

    @property
    def could_be_zero(self) -> bool:
        return self.interval is not None and self.interval[0] <= 0 <= self.interval[1]


def estimate(amounts: Floats, weights: Floats) -> Estimate:
    """Estimate the sum of `amounts` over the sum of `weights`. Both are by window and seed.

    Weights that are costs may be below 0. A share is then of their size, so it keeps the sign of
    its amount.
    """
    if not weights.sum():
        return Estimate(mean=0, least=0, most=0)
    weights = weights * np.sign(weights.sum())
    mean = amounts.sum() / weights.sum()
    across = 1 if len(amounts) > 1 else 0  # The range is among the windows, if there are several.
    sizes = np.abs(weights.sum(axis=across))
    each = amounts.sum(axis=across)[sizes > 0] / sizes[sizes > 0]
    found = Estimate(mean=mean, least=each.min(), most=each.max())
    if amounts.size > 1:
        margin = _margin((amounts - mean * weights) / weights.mean())
        found.low, found.high = float(mean - margin), float(mean + margin)
    return found


def _margin(residuals: Floats) -> float:
    """Half the interval's width, by Student's t, with windows and seeds as crossed random effects.

    The runs of one window share its weather, so more seeds cannot make up for few windows.
    """
    means = [residuals.mean(axis=1), residuals.mean(axis=0)]
    parts = [(each.var(ddof=1) / len(each), len(each) - 1) for each in means if len(each) > 1]
    variance = sum(part for part, _ in parts)
    if not variance:
        return 0
    # The degrees of freedom follow Satterthwaite's approximation.
    freedom = variance**2 / sum(part**2 / free for part, free in parts)
    # With two effects, the variance that is due to neither has been counted in both.
    if len(parts) == 2:
        rest = residuals - means[0][:, np.newaxis] - means[1]
        twice = (rest**2).sum() / (parts[0][1] * parts[1][1]) / residuals.size
        variance = max(variance - twice, *(part for part, _ in parts))
    return float(stdtrit(freedom, (1 + CONFIDENCE) / 2) * np.sqrt(variance))
