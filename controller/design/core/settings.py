"""Inputs of the core planner. Figures are from the thesis's Tables 4-1 and 6-2."""

from typing import Annotated, Literal

from pydantic import Field

from controller.design.settings import Amount, Positive, Settings
from controller.scenario.sections import DAILY_PROFILE, Law


class CoreSettings(Settings):
    topology: str = Field(
        "sndlib/nobel-us", description="A map with coordinates, of up to 40 nodes."
    )
    head_ends: Annotated[int, Field(ge=1)] | Annotated[list[str], Field(min_length=1)] = Field(
        7, description="Nodes with a video server: their names, or how many to place."
    )
    head_end_goal: Literal["power", "delay"] = Field("power", description="What placing minimises.")
    bypass: bool = Field(True, description="Lightpaths pass intermediate routers optically.")
    service: Literal["vod", "tv"] = Field("vod", description="A library, or a day's broadcasts.")
    slots: Literal[1, 2, 3, 4, 6, 8, 12, 24] = Field(12, description="Parts of the day.")
    daily_profile: list[Positive] = Field(
        list(DAILY_PROFILE), min_length=24, max_length=24, description="Relative load by hour."
    )
    pair_gbit_s: list[Amount] = Field(
        [20, 120],
        min_length=2,
        max_length=2,
        description="`vod`: mean regular traffic of a pair, low and peak.",
    )
    rd: Amount = Field(1.5, description="`vod`: downloads from a head-end over regular traffic.")
    ru: Amount = Field(0.2, description="`vod`: uploads to it over regular traffic.")
    videos: int = Field(2_000_000, ge=1, le=10_000_000, description="`vod`: size of the library.")
    video_gb: Positive = Field(0.2, description="`vod`: size of a video.")
    popularity: Law = Field("zipf", description="`vod`: the popularity law.")
    exponent: float = Field(
        1, ge=0, le=10, description="Of videos or TV channels, as in a scenario."
    )
    spread: float = Field(0.001, gt=0, le=10, description="Of the bimodal law, as in a scenario.")
    peak_viewers: Amount = Field(26e6, description="`tv`: viewers in the busiest hour.")
    stream_mbit_s: Positive = Field(1.5, description="`tv`: 1.5 for SDTV, 10 for HDTV.")
    channels: int = Field(91, ge=1, le=10_000, description="`tv`: each airs a programme an hour.")
    regular_share: float = Field(0, ge=0, lt=1, description="`tv`: the share that is not video.")
    replacements: Literal[0, 2, 3, 4, 6, 12] = Field(0, description="`tv`: refills a day.")
    refill_s: Positive = Field(60, description="How long a refill takes.")
    segment_gb: Positive = Field(0.2, description="The step in which a cache sleeps.")
    cache_w_per_gb: Amount = Field(7.4, description="Power of the cache that is awake.")
    port_w: Amount = Field(1000, description="A router port.")
    transponder_w: Amount = Field(73, description="Per wavelength and link.")
    amplifier_w: Amount = Field(8, description="An amplifier.")
    optical_switch_w: Amount = Field(85, description="Per node.")
    multiplexer_w: Amount = Field(16, description="Per fibre.")
    span_km: Positive = Field(80, description="Between amplifiers.")
    wavelength_gbit_s: Positive = Field(40, description="Rate of a wavelength and a port.")
    wavelengths_per_fibre: int = Field(16, ge=1, le=1000, description="Per fibre.")
    max_ports: int = Field(100_000, ge=1, description="The most router ports at a node.")
    seconds: float = Field(50, gt=0, le=86400, description="The solver's time limit per day.")
    gap: float = Field(0.01, ge=0, le=1, description="The gap at which it stops.")
    seed: int = Field(1, ge=0, lt=2**32, description="Seeds traffic and the genetic algorithm.")
    hit_ratio: Annotated[float, Field(gt=0, le=1)] | Literal["modelled"] = Field(
        "modelled",
        description="`tv`: that of a cache of `hit_ratio_gb`, in place of the model audience. "
        "A smaller cache hits in proportion, and a larger one no more.",
    )
    hit_ratio_gb: Positive = Field(200, description="`tv`: see `hit_ratio`.")


_TV = CoreSettings(
    service="tv", head_ends=1, bypass=False, port_w=604, replacements=12, segment_gb=0.675
)
_HDTV = _TV.model_copy(update={"stream_mbit_s": 10, "segment_gb": 4.5})
# The thesis numbers its nodes only in a figure. This is the usual numbering of NSFNET, from 1.
NSFNET_NODES = (
    *("Seattle", "Palo-Alto", "San-Diego", "Salt-Lake-City", "Boulder", "Houston", "Lincoln"),
    *(
        "Urbana-Champaign",
        "Pittsburgh",
        "Atlanta",
        "Ann-Arbor",
        "Ithaca",
        "Princeton",
        "Washington",
    ),
)
# The head ends are those of the thesis's section 4.4.1.
_HEAD_ENDS = [NSFNET_NODES[node - 1] for node in (1, 3, 5, 8, 10, 12, 14)]
# The thesis states these values in sections 6.5.1 and 7.5.2.3.
_STATED = {"replacements": 0, "hit_ratio": 0.32}
PRESETS = {
    "nsfnet": CoreSettings(),
    "sdtv": _TV,
    "hdtv": _HDTV,
    "thesis-vod": CoreSettings(head_ends=_HEAD_ENDS),
    "thesis-sdtv": _TV.model_copy(update=_STATED | {"hit_ratio_gb": 200}),
    "thesis-hdtv": _HDTV.model_copy(update=_STATED | {"hit_ratio_gb": 650}),
}
