"""Energy that has been used, for one epoch or for many."""

import operator
from dataclasses import dataclass, field

import numpy as np

from agents.power import Device
from common.arrays import Floats
from controller.accounts.baseline import Cause


def savings(brown: float, baseline_brown: float) -> float:
    """The share saved against a baseline, by the rePGBR paper's equation 6.

    Where the baseline needs nothing, there is nothing to save. A cost may be below 0, and a lower
    one is a saving then too.
    """
    saved = 1 - brown / baseline_brown if baseline_brown else 0.0
    if baseline_brown < 0:
        saved = -saved
    # Equal sums that were added in another order would otherwise show as -0.00%.
    return saved if abs(saved) > 1e-12 else 0.0


def ratio(part: float, whole: float) -> float:
    return part / whole if whole else 0.0


@dataclass(frozen=True, eq=False)
class Totals:
    """The ledger's sums. Green and brown joules are by device and router, and `saved_j` by cause.

    The `cost` of brown energy is by router, once an epoch is booked. `hours` are the time that
    was booked, and `overloaded_hours` the part of it in which some pool was overloaded.

    The requests that were `over_capacity`, and the part of a matrix's traffic that had no path,
    are kept beside the energy so that no saving is ever shown without them.
    """

    green_j: Floats
    brown_j: Floats
    baseline_brown_j: float = 0
    curtailed_j: float = 0
    charged_j: float = 0
    co2_kg: float = 0
    baseline_co2_kg: float = 0
    transitions: int = 0
    hours: float = 0
    baseline_j: float = 0
    saved_j: Floats = field(default_factory=lambda: np.zeros(len(Cause)))
    over_capacity: float = 0
    traffic_mbit_s: float = 0
    unrouted_mbit_s: float = 0
    starts: int = 0
    cost: Floats = field(default_factory=lambda: np.zeros(()))
    overloaded_hours: float = 0
    epochs: int = 0

    @classmethod
    def none(cls, routers: int) -> "Totals":
        return cls(*np.zeros((2, len(Device), routers)))

    def __add__(self, other: "Totals") -> "Totals":
        return Totals(*map(operator.add, vars(self).values(), vars(other).values()))

    def device_j(self, device: Device) -> float:
        return float(self.green_j[device].sum() + self.brown_j[device].sum())

    @property
    def energy_j(self) -> float:
        return float(self.green_j.sum() + self.brown_j.sum())

    @property
    def green_share(self) -> float:
        return ratio(float(self.green_j.sum()), self.energy_j)
