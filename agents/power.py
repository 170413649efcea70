"""What a site draws, and how much of that is green."""

from enum import IntEnum

import numpy as np
from pydantic import Field

from common.arrays import Bools, Floats, Ints
from common.section import Section


class Device(IntEnum):
    """The rows of a draw: the kinds of device that share a site's supply."""

    ROUTER = 0
    CACHE = 1
    SERVER = 2


class PowerModel(Section):
    chassis_w: float = Field(210, gt=0, le=1e7, description="Draw of a router that is awake.")
    line_card_w: float = Field(
        70, ge=0, le=1e7, description="Draw of each end of a powered link between routers."
    )
    cache_w: float = Field(0, ge=0, le=1e7, description="Draw of a fully powered cache.")
    server_w: float = Field(0, ge=0, le=1e7, description="Draw of a powered origin server.")

    def draw_w(self, awake: Bools, line_cards: Ints, cache_share: Floats, serving: Bools) -> Floats:
        """Watts by device and router. `cache_share` is the powered part of each cache."""
        return np.array(
            [
                awake * (self.chassis_w + self.line_card_w * line_cards),
                awake * self.cache_w * cache_share,
                serving * self.server_w,
            ],
            dtype=np.float64,
        )


def green_ratio(supply_w: Floats, full_draw_w: Floats | float) -> Floats:
    """Against the full draw: against the present one, every sleeping router would look green."""
    return np.minimum(1.0, supply_w / full_draw_w)
