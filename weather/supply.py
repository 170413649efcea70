"""A site's turbines and panels: their output, and the paper's two ways to size them."""

from dataclasses import dataclass, field, replace

import numpy as np

from common.arrays import Floats
from weather.heights import STANDARD_HEIGHT_M, wind_at_height
from weather.year import Year

PANEL_W_PER_W_M2 = 4.0  # The panel gives 4 kW at 1000 W/m².
_PANEL_W = 1000 * PANEL_W_PER_W_M2
WIND_SHARES = tuple(tenths / 10 for tenths in range(11))


@dataclass(frozen=True)
class Turbine:
    speeds_m_s: tuple[float, ...]
    powers_w: tuple[float, ...]
    notes: tuple[str, ...] = field(default=(), compare=False)

    def output_w(self, wind_m_s: Floats) -> Floats:
        """The power curve at these speeds, interpolated. Outside it the turbine stands still."""
        return np.interp(wind_m_s, self.speeds_m_s, self.powers_w, left=0, right=0)


@dataclass(frozen=True)
class Equipment:
    """A site's turbines and panels, whose counts may be fractions.

    They are sized once: later weather changes the output, and never the counts.
    """

    turbine: Turbine
    hub_height_m: float = STANDARD_HEIGHT_M
    turbines: float = 1.0
    panels: float = 1.0

    def rated(self, solar_w: float, wind_w: float) -> "Equipment":
        """The equipment that gives these watts at 1000 W/m² and at the turbine's peak."""
        turbines = wind_w / max(self.turbine.powers_w)
        return replace(self, turbines=turbines, panels=solar_w / _PANEL_W)

    @property
    def peaks_w(self) -> tuple[float, float]:
        """The ratings of the panels and of the turbines."""
        return self.panels * _PANEL_W, self.turbines * max(self.turbine.powers_w)

    def wind_w(self, year: Year) -> Floats:
        at_hub = wind_at_height(year.wind_m_s, STANDARD_HEIGHT_M, self.hub_height_m)
        return _measured_or(year.wind_w, _scaled(self.turbines, self.turbine.output_w(at_hub)))

    def solar_w(self, year: Year) -> Floats:
        return _measured_or(year.solar_w, _scaled(self.panels, PANEL_W_PER_W_M2 * year.ghi_w_m2))

    def supply_w(self, year: Year) -> Floats:
        return self.wind_w(year) + self.solar_w(year)


class Sizer:
    """Sizes equipment of one kind for one year of weather."""

    def __init__(self, year: Year, turbine: Turbine, hub_height_m: float) -> None:
        self._one_each = Equipment(turbine, hub_height_m)
        # A quantity that no file gives can only have a share of zero; callers see to that.
        self._wind_w = np.nan_to_num(self._one_each.wind_w(year))
        self._solar_w = np.nan_to_num(self._one_each.solar_w(year))

    def size(self, wind_share: float, peak_w: float) -> Equipment:
        """Calculation 1: the equipment of this mix whose best hour gives `peak_w`."""
        turbines, panels = self._counts(wind_share, peak_w)
        return replace(self._one_each, turbines=turbines, panels=panels)

    def best_wind_share(self, capacity: float) -> float:
        """Calculation 2: the share, in tenths, with the best mean green ratio over the year."""

        def mean_green_ratio(wind_share: float) -> float:
            turbines, panels = self._counts(wind_share, capacity)
            return float(np.minimum(1, turbines * self._wind_w + panels * self._solar_w).mean())

        return max(WIND_SHARES, key=mean_green_ratio)

    def _counts(self, wind_share: float, peak: float) -> tuple[float, float]:
        turbines = _per_peak(wind_share, self._wind_w)
        panels = _per_peak(1 - wind_share, self._solar_w)
        scale = _per_peak(peak, turbines * self._wind_w + panels * self._solar_w)
        return turbines * scale, panels * scale


def _per_peak(amount: float, output_w: Floats) -> float:
    peak_w = float(output_w.max())
    return amount / peak_w if peak_w else 0.0


def _measured_or(measured_w: Floats | None, modelled_w: Floats) -> Floats:
    return (
        modelled_w if measured_w is None else np.where(np.isnan(measured_w), modelled_w, measured_w)
    )


def _scaled(units: float, output_w: Floats) -> Floats:
    """The output of some units. With none it is 0, even where the weather is unknown."""
    return units * output_w if units else np.zeros(len(output_w))
