"""A day's traffic. The thesis only plots its own, so these are placeholders of the same size."""

from dataclasses import dataclass

import numpy as np

from common.arrays import Floats
from common.errors import InputError
from common.units import SECONDS_PER_HOUR
from controller.design.core.settings import CoreSettings
from controller.design.tiers import BITS_PER_BYTE
from controller.world.demand.popularity import Listed, Ranking, popularity, ranking

_LEAST_PAIR_GBIT_S = 10
_BREAKPOINTS = 40


@dataclass(frozen=True, eq=False)
class Slot:
    """The traffic of one part of the day.

    Matrices are in Gbit/s, by source and destination. `refill` is per GB of cache. `hits` has the
    hit ratio of a cache of each of `sizes_gb`, and is interpolated between them.
    """

    other: Floats
    video: Floats
    refill: Floats
    sizes_gb: Floats
    hits: Floats

    def traffic(self, cache_gb: Floats) -> Floats:
        """The traffic matrix when the nodes have caches of these sizes. Leading axes are kept."""
        at_destination = cache_gb[..., np.newaxis, :]
        missed = 1 - np.interp(at_destination, self.sizes_gb, self.hits)
        return np.asarray(self.other + self.video * missed + self.refill * at_destination)


def day(settings: CoreSettings, nodes: int, head_ends: list[int]) -> list[Slot]:
    load = np.array(settings.daily_profile).reshape(settings.slots, -1).mean(axis=1)
    apart = 1 - np.eye(nodes)
    from_head_end = np.isin(np.arange(nodes), head_ends)[:, np.newaxis] * apart
    spread = np.random.default_rng(settings.seed).uniform(-1, 1, (settings.slots, nodes, nodes))
    build = _library if settings.service == "vod" else _broadcasts
    return build(settings, load, from_head_end, spread * apart)


def _library(
    settings: CoreSettings, load: Floats, from_head_end: Floats, spread: Floats
) -> list[Slot]:
    """A day of video on demand (section 4.4.1).

    Regular traffic is uniform around a mean, and video scales with it.
    """
    means = np.interp(load, [load.min(), load.max()], settings.pair_gbit_s)
    law = ranking(settings.popularity, settings.videos, settings.exponent, settings.spread)
    sizes_gb, hits = _hit_curve(law, settings.video_gb)
    slots = []
    for mean, noise in zip(means, spread, strict=True):
        regular = mean * (1 - np.eye(len(noise))) + noise * max(0, mean - _LEAST_PAIR_GBIT_S)
        other = regular * (1 + settings.ru * from_head_end.T)
        video = regular * settings.rd * from_head_end
        slots.append(Slot(other, video, np.zeros_like(other), sizes_gb, hits))
    return slots


def _broadcasts(
    settings: CoreSettings, load: Floats, from_head_end: Floats, spread: Floats
) -> list[Slot]:
    """A day of television (chapter 7).

    A programme is watched only in its hour, so each window between refills has its own ranking.
    """
    windows = max(1, settings.replacements)
    if settings.slots % windows:
        raise InputError(
            "replacements", f"must divide the {settings.slots} slots. Change one of them."
        )
    profile = np.array(settings.daily_profile)
    nodes = len(from_head_end)
    viewing = np.outer(profile, popularity("zipf", settings.channels, settings.exponent)).reshape(
        windows, -1
    )
    programme_gb = settings.stream_mbit_s * SECONDS_PER_HOUR / 1000 / BITS_PER_BYTE
    per_head_end = from_head_end / from_head_end.any(axis=1).sum()
    slots = []
    for index, noise in enumerate(spread):
        window, place = divmod(index, settings.slots // windows)
        total = settings.peak_viewers * load[index] / profile.max() * settings.stream_mbit_s / 1000
        regular = (
            total * settings.regular_share / (1 - settings.regular_share) / (nodes * (nodes - 1))
        )
        if settings.hit_ratio == "modelled":
            sizes_gb, hits = _hit_curve(
                Listed(viewing[window] / viewing[window].sum()), programme_gb
            )
        else:
            sizes_gb = np.array([0, settings.hit_ratio_gb])
            hits = np.array([0, settings.hit_ratio])
        refills = settings.replacements > 0 and place == 0
        slots.append(
            Slot(
                regular * (1 - np.eye(nodes) + noise),
                per_head_end * total / nodes,
                per_head_end * refills * BITS_PER_BYTE / settings.refill_s,
                sizes_gb,
                hits,
            )
        )
    return slots


def _hit_curve(law: Ranking, item_gb: float) -> tuple[Floats, Floats]:
    counts = np.unique(np.append(0, np.geomspace(1, law.size, _BREAKPOINTS).round()))
    return counts * item_gb, np.array([law.top_share(int(count)) for count in counts])
