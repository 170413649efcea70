"""Green Content Threshold (Modrzejewski et al., 2013): which tree level caches which videos."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, Field, model_validator

from common.shown import Shown
from common.units import JOULES_PER_KWH
from controller.design.settings import Amount, Positive, Settings
from controller.design.tiers import BITS_PER_BYTE, DevicePower, Tier, cheapest_spans
from controller.world.demand.popularity import PowerLaw

SECONDS_PER_DAY = 86400


class GctSettings(Settings):
    """Inputs of the GCT planner. The defaults are France Telecom's, from the paper's Table I."""

    devices: list[Annotated[int, Field(ge=1, le=10**12)]] = Field(
        [1, 8, 24, 216, 216, 2160],
        min_length=1,
        max_length=1000,
        description="Devices at each level, from the peering point to the users.",
    )
    hop_j_per_gbit: list[Amount] = Field(
        [12.5, 25, 30, 35, 200, 300], description="Energy to cross a device of each level."
    )
    storage_w_per_gbit: Amount = Field(9.375e-4, description="Power to keep content stored.")
    read_j_per_gbit: Amount = Field(24.3, description="Energy to read or write a cache.")
    throughput_gbit_s: Positive = Field(8000, description="Video that users watch, in all.")
    window_days: Positive = Field(7, description="How long popularity holds, and so a filling.")
    video_gbit: Positive = Field(15, description="Size of a video.")
    zipf_exponent: float = Field(0.8, ge=0, le=10, description="Skew of popularity.")
    videos: int = Field(120_000_000, ge=1, le=10**15, description="Size of the catalogue.")
    euro_per_kwh: Amount = Field(0.21, description="Price of electricity.")
    equation_4: Literal["table", "printed"] = Field(
        "table", description="`printed` also charges the cache's own level for each view."
    )

    @model_validator(mode="after")
    def _one_cost_per_level(self) -> Self:
        if len(self.devices) != len(self.hop_j_per_gbit):
            raise ValueError("devices and hop_j_per_gbit need one entry per level. Set both.")
        return self


PRESETS = {
    "ft": GctSettings(),
    "morocco": GctSettings(
        devices=[1, 20, 20, 20, 200, 10000], throughput_gbit_s=1000, video_gbit=0.6
    ),
}


class GctPlan(Shown, BaseModel):
    """The GCT planner's result.

    Lists are by level, energy is per window, and savings compare with no caching.
    """

    energy_savings: float = Field(title="Energy saved")
    euro_per_year: float = Field(title="Euros saved a year")
    bandwidth_savings: float = Field(title="Bandwidth saved")
    bandwidth_savings_with_fill: float = Field(title="Bandwidth saved, with filling")
    energy_kwh: float = Field(title="Energy, kWh")
    uncached_energy_kwh: float = Field(title="Without caches, kWh")
    cache_gb: list[float]
    videos: list[int]
    first_rank: list[int | None]
    view_share: list[float]


def tiers_of(settings: GctSettings) -> list[Tier]:
    """The tiers with their energies per gigabit. Tier 0 is the origin, and tier j is level j."""
    hops = settings.hop_j_per_gbit
    seconds = settings.window_days * SECONDS_PER_DAY
    cache = DevicePower(0, settings.storage_w_per_gbit, settings.read_j_per_gbit)
    # The "table" reading of equation 4 skips the cache's own level.
    skipped = 1 if settings.equation_4 == "table" else 0
    return [Tier(sum(hops))] + [
        Tier.of(devices, cache, seconds, sum(hops[:level]), sum(hops[level + skipped :]))
        for level, devices in enumerate(settings.devices)
    ]


def plan(settings: GctSettings) -> GctPlan:
    tiers = tiers_of(settings)
    size = settings.video_gbit
    watched_gbit = settings.throughput_gbit_s * settings.window_days * SECONDS_PER_DAY
    ranking = PowerLaw(settings.videos, settings.zipf_exponent)
    videos = [0] * len(tiers)
    shares = [0.0] * len(tiers)
    first_ranks: list[int | None] = [None] * len(tiers)
    for tier, first, end in cheapest_spans(tiers, watched_gbit / size, ranking):
        videos[tier] = end - first
        first_ranks[tier] = first + 1
        shares[tier] = ranking.top_share(end) - ranking.top_share(first)
    energy_j = sum(
        count * size * tier.hold_j + share * watched_gbit * tier.serve_j
        for tier, count, share in zip(tiers, videos, shares, strict=True)
    )
    uncached_j = watched_gbit * tiers[0].serve_j
    filled_gbit = size * sum(
        n * count for n, count in zip(settings.devices, videos[1:], strict=True)
    )
    saved_kwh = (uncached_j - energy_j) / JOULES_PER_KWH
    return GctPlan(
        energy_savings=1 - energy_j / uncached_j if uncached_j else 0,
        euro_per_year=saved_kwh * 365 / settings.window_days * settings.euro_per_kwh,
        bandwidth_savings=1 - shares[0],
        bandwidth_savings_with_fill=1 - shares[0] - filled_gbit / watched_gbit,
        energy_kwh=energy_j / JOULES_PER_KWH,
        uncached_energy_kwh=uncached_j / JOULES_PER_KWH,
        cache_gb=[count * size / BITS_PER_BYTE for count in videos[1:]],
        videos=videos[1:],
        first_rank=first_ranks[1:],
        view_share=shares[1:],
    )
