"""Energy that has been used, for one hour or for many."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from agents.power import Device
from common.arrays import Floats
from controller.accounts.baseline import Cause


def savings(brown: float, baseline_brown: float) -> float:
    """Equation 6. Where the baseline needs no brown energy, there is none to save."""
    saved = 1 - brown / baseline_brown if baseline_brown else 0.0
    return saved if abs(saved) > 1e-12 else 0.0  # or sums in another order would give -0.00%


def ratio(part: float, whole: float) -> float:
    return part / whole if whole else 0.0


@dataclass(frozen=True, eq=False)
class Totals:
    """Green and brown joules are by device and router. Stored supply counts as green.

    `saved_j` is by cause. Requests `over_capacity`, and a matrix's traffic with the part of it that
    had no path, stand here so that no saving is ever told without them.
    """

    green_j: Floats
    brown_j: Floats
    baseline_brown_j: float = 0
    curtailed_j: float = 0
    charged_j: float = 0
    co2_kg: float = 0
    baseline_co2_kg: float = 0
    transitions: int = 0
    hours: int = 0
    baseline_j: float = 0
    saved_j: Floats = field(default_factory=lambda: np.zeros(len(Cause)))
    over_capacity: float = 0
    traffic_mbit_s: float = 0
    unrouted_mbit_s: float = 0
    starts: int = 0
    served: float = 0
    failed: float = 0

    @classmethod
    def none(cls, routers: int) -> "Totals":
        return cls(*np.zeros((2, len(Device), routers)))

    @classmethod
    def restored(cls, dumped: Mapping[str, Any]) -> "Totals":
        values: dict[str, Any] = {
            name: np.array(value) if isinstance(value, list) else value
            for name, value in dumped.items()
        }
        return cls(**values)

    def dump(self) -> dict[str, Any]:
        """As JSON values."""
        return {name: np.asarray(value).tolist() for name, value in vars(self).items()}

    def by_device(self) -> "Totals":
        """With all routers as one."""
        green_j, brown_j = (
            joules.sum(axis=1, keepdims=True) for joules in (self.green_j, self.brown_j)
        )
        return replace(self, green_j=green_j, brown_j=brown_j)

    def __add__(self, other: "Totals") -> "Totals":
        return Totals(*(getattr(self, name) + getattr(other, name) for name in vars(self)))

    def device_j(self, device: Device) -> float:
        return float(self.green_j[device].sum() + self.brown_j[device].sum())

    @property
    def brown_energy_savings(self) -> float:
        return savings(float(self.brown_j.sum()), self.baseline_brown_j)

    def starts_per_machine_day(self, machines: int) -> float:
        return ratio(24 * self.starts, machines * self.hours)

    @property
    def unrouted_share(self) -> float:
        return ratio(self.unrouted_mbit_s, self.traffic_mbit_s)

    @property
    def energy_j(self) -> float:
        return float(self.green_j.sum() + self.brown_j.sum())

    @property
    def green_share(self) -> float:
        return ratio(float(self.green_j.sum()), self.energy_j)
