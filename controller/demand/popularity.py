"""The four popularity laws (Osman, section 2.4). Item 1 is always the most popular."""

import numpy as np

from weather.arrays import Floats


def popularity(law: str, catalogue: int, exponent: float, spread: float = 0.02) -> Floats:
    """Each item's share of the requests, falling by rank."""
    ranks = np.arange(1, catalogue + 1, dtype=np.float64)
    match law:
        case "zipf":
            weights = ranks**-exponent
        case "pareto":
            weights = ranks ** -(exponent + 1)
        case "bimodal":
            peaks = np.array([[0.25], [0.75]]) * catalogue
            distances = ((ranks - peaks.round()) / (spread * catalogue)) ** 2
            weights = np.sort(np.exp((distances.min() - distances) / 2).sum(axis=0))[::-1]
        case _:
            weights = np.ones(catalogue)
    return weights / float(weights.sum())
