"""What the sites' meters measured, beside what the power model gives for the same steps."""

from typing import NamedTuple

import numpy as np

from common.arrays import Floats


class MeteredEnergy(NamedTuple):
    """Joules by router, over the steps in which that router's draw was metered."""

    metered_j: Floats
    modelled_j: Floats

    @classmethod
    def none(cls, routers: int) -> "MeteredEnergy":
        return cls(*np.zeros((2, routers)))

    def after(self, metered_w: Floats, modelled_w: Floats, step_s: float) -> "MeteredEnergy":
        """Add some steps. Their watts are by step and router, and NaN where none were metered."""
        return MeteredEnergy(
            self.metered_j + np.nansum(metered_w, axis=0) * step_s,
            self.modelled_j + (modelled_w * np.isfinite(metered_w)).sum(axis=0) * step_s,
        )

    @property
    def model_error(self) -> float | None:
        """The share by which the model is above the meters, or None if they measured nothing."""
        metered_j = self.metered_j.sum()
        return float(self.modelled_j.sum() / metered_j - 1) if metered_j else None
