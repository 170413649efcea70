"""What a site draws, and how much of that is green."""

from enum import IntEnum
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from agents.power_presets import PAPER, PRESETS
from common.arrays import Floats
from common.errors import excerpt, suggest
from common.section import Section


class Device(IntEnum):
    """The rows of a draw: the kinds of device that share a site's supply."""

    ROUTER = 0
    CACHE = 1
    SERVER = 2


def _known(model: str) -> str:
    if model not in PRESETS:
        raise ValueError(f"{excerpt(model)} is not known. {suggest(model, PRESETS)}")
    return model


class PowerModel(Section):
    chassis_w: float = Field(210, gt=0, le=1e7, description="Draw of a router that is awake.")
    line_card_w: float = Field(
        70, ge=0, le=1e7, description="Draw of each end of a powered link between routers."
    )
    cache_w: float = Field(0, ge=0, le=1e7, description="Draw of a fully powered cache.")
    server_w: float = Field(0, ge=0, le=1e7, description="Draw of a powered origin server.")
    model: Annotated[str, AfterValidator(_known)] = Field(
        PAPER,
        description="A [preset](power.md#presets) for the router's keys. Those that you set win.",
    )
    transceiver_w: float = Field(
        0, ge=0, le=1e7, description="Draw of each end of a link for being plugged in."
    )
    cut_transceivers: bool = Field(
        False, description="A transceiver draws nothing while its link sleeps."
    )
    j_per_bit: float = Field(0, ge=0, le=1, description="For each bit that a port sends or takes.")
    j_per_packet: float = Field(0, ge=0, le=1, description="The same for each packet.")
    packet_bytes: float = Field(
        1000,
        ge=1,
        le=65_535,
        description="The mean size of a packet. The default is a placeholder.",
    )
    file: str | None = Field(None, description="A CSV of values for single routers and links.")

    @model_validator(mode="before")
    @classmethod
    def _with_preset(cls, keys: Any) -> Any:
        model = keys.get("model") if isinstance(keys, dict) else None
        preset = PRESETS.get(model) if isinstance(model, str) else None
        return preset._asdict() | keys if preset else keys


def green_ratio(supply_w: Floats, full_draw_w: Floats | float) -> Floats:
    """The share of a site's full draw that its supply covers, at most 1.

    Measured against the present draw, every sleeping router would look green. A site that draws
    nothing is covered by any supply.
    """
    return np.minimum(1.0, supply_w / np.maximum(full_draw_w, 1e-12))
