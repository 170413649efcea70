"""The hour that is about to begin, foretold from the readings before it.

A nowcast is the last reading plus a change. Each of a few cues suggests a change, and each series
learns from its own last weeks how far to trust each cue. So the same code serves sun, wind, carbon,
prices and demand.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from common.arrays import Floats, Ints

_USUAL_DAYS = 14
_USUAL_WEEKS = 5
_LEARNING_HOURS = 21 * 24
# The first hour that is learnt from needs its own cues, which look this much further back.
NOWCAST_PAST_HOURS = _LEARNING_HOURS + _USUAL_WEEKS * 168 + 2
# These weights, in the order of `_cues`, hold until a series has a past to learn from.
_FIRST_WEIGHTS = np.array([0.4, 0.4, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0])
# The first weights count as much as this many hours of a series' own.
_FIRST_WEIGHTS_HOURS = 4
# This share of a series' size is added to both sides of a ratio, so that dawn has a finite one.
_RATIO_FLOOR = 0.02
# One odd reading must not be multiplied into an absurd one.
_MOST_ABOVE_RECORD = 1.5


class Nowcaster:
    """Nowcasts some series. `before` takes an hour, and gives the readings before it.

    Those are by hour and series, and only the last `NOWCAST_PAST_HOURS` are needed. The weights
    are learnt afresh each day, so a nowcast depends on the readings alone, not on earlier calls.
    """

    def __init__(self, before: Callable[[int], Floats]) -> None:
        self._before = before
        self._learnt_at = lru_cache(maxsize=2)(lambda hour: _learnt(before(hour)))

    def at(self, hour: int) -> Floats:
        """Each series' value in that hour. With no past, nothing is expected."""
        past = self._before(hour)
        if not len(past):
            return np.zeros(past.shape[1])
        cues = _cues(past, np.array([len(past)]))[0]
        expected = past[-1] + (cues * self._learnt_at(hour - hour % 24)).sum(axis=1)
        least, most = np.minimum(0, past.min(axis=0)), np.maximum(0, past.max(axis=0))
        return np.asarray(expected.clip(least, most * _MOST_ABOVE_RECORD))


def _learnt(past: Floats) -> Floats:
    """The weights by series and cue, by least squares.

    A second pass gives less weight to the hours that the first missed by much, such as surges.
    """
    hours = np.arange(max(25, len(past) - _LEARNING_HOURS), len(past))
    weights = np.tile(_FIRST_WEIGHTS, (past.shape[1], 1))
    if not len(hours):
        return weights
    cues = _cues(past, hours)
    unexplained = past[hours] - past[hours - 1] - (cues * weights).sum(axis=2)
    trust = np.ones_like(unexplained)
    for _ in range(2):
        trusted = cues * trust[..., np.newaxis]
        products = np.einsum("hsi,hsj->sij", trusted, cues)
        size = np.einsum("sii->s", products) / (len(weights[0]) * len(hours))
        pull = np.where(size > 0, size * _FIRST_WEIGHTS_HOURS, 1)
        products += pull[:, np.newaxis, np.newaxis] * np.eye(len(weights[0]))
        targets = np.einsum("hsi,hs->si", trusted, unexplained)
        changes = np.linalg.solve(products, targets[..., np.newaxis])[..., 0]
        missed = np.abs(unexplained - (cues * changes).sum(axis=2))
        usual_miss = missed.mean(axis=0)
        np.divide(usual_miss, missed, out=trust, where=missed > usual_miss)
    # The solver's last digits differ by processor, and a plan could turn on them.
    return np.asarray((weights + changes).round(6))


def _cues(past: Floats, hours: Ints) -> Floats:
    """The changes that the readings before each of these hours suggest, by hour, series and cue."""
    last, earlier = past[hours - 1], past[np.maximum(0, hours - 2)]
    # A day counts only if the two hours before that time of day were read too.
    same_time = hours[:, np.newaxis] - 24 * np.arange(1, _USUAL_DAYS + 1)
    counted = (same_time >= 2)[..., np.newaxis]
    days = np.maximum(1, counted.sum(axis=1))
    then, then_last, then_earlier = (
        past[np.maximum(0, same_time - back)] * counted for back in range(3)
    )
    usual, usual_last, usual_earlier = (
        each.sum(axis=1) / days for each in (then, then_last, then_earlier)
    )
    floor = _RATIO_FLOOR * np.abs(past).mean(axis=0) + np.finfo(float).tiny

    def growth(new: Floats, old: Floats) -> Floats:
        return np.asarray((np.abs(new) + floor) / (np.abs(old) + floor) - 1)

    same_weekday = hours[:, np.newaxis] - 168 * np.arange(1, _USUAL_WEEKS + 1)
    weekly = np.where(
        (same_weekday >= 1)[..., np.newaxis],
        growth(past[np.maximum(0, same_weekday)], past[np.maximum(0, same_weekday - 1)]),
        growth(usual, usual_last)[:, np.newaxis],
    )
    cues = (
        usual - usual_last,  # The series changes as it usually does at this time of day.
        last * growth(usual, usual_last),  # It does so in proportion, as under a lasting haze.
        last * growth(then.max(axis=1), then_last.max(axis=1)),  # It changes as a clear sky does.
        (usual_last - last) * counted[:, 0],  # It returns towards the usual.
        last - earlier,  # It goes on as it went.
        last - earlier * (1 + growth(usual_last, usual_earlier)),  # Its surprise goes on.
        then[:, 0] - then_last[:, 0],  # It changes as it did yesterday.
        last * np.sort(weekly, axis=1)[:, _USUAL_WEEKS // 2],  # It changes as on this weekday.
    )
    return np.stack(cues, axis=2)
