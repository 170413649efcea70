"""What a simulation reports, for the whole run and for each hour."""

from dataclasses import dataclass, fields
from typing import Any, Literal

from pydantic import BaseModel

from common.units import JOULES_PER_KWH
from controller.accounts.ledger import ratio, savings
from emulation.simulator.delivery import Delivered


class Figures(BaseModel):
    """Shares run from 0 to 1. docs/model.md defines each figure."""

    brown_energy_savings: float
    brown_kwh: float
    green_kwh: float
    baseline_brown_kwh: float
    router_kwh: float
    cache_kwh: float
    server_kwh: float
    transport_kwh: float
    stored_kwh: float
    curtailed_kwh: float
    co2_kg: float
    baseline_co2_kg: float
    routers_awake: float
    mean_stretch: float
    max_extra_hops: int
    power_transitions: int
    hours_over_limits: int
    requests: int
    failed_requests: int
    hit_rate: float
    footprint_reduction: float
    green_brown_ratio: float | None
    brown_packet_reduction: float
    transferred_chunks: int


class Hour(Figures):
    hour: int
    time: str


class Bound(BaseModel):
    """No plan that joins every client to every server needs less than `brown_kwh`.

    The least that can be reached lies within `gap` of it, as a share of brown energy.
    """

    brown_kwh: float
    brown_energy_savings: float
    gap: float
    hourly_brown_kwh: list[float]


class Result(Figures):
    version: Literal[1] = 1
    routers: int
    links: int
    hours: int
    bound: Bound | None = None
    notes: list[str]
    scenario: dict[str, Any]
    hourly: list[Hour]


@dataclass
class Sums(Delivered):
    """What adds up over hours, and from which every figure follows."""

    hours: int = 0
    brown_j: float = 0
    green_j: float = 0
    baseline_brown_j: float = 0
    router_j: float = 0
    cache_j: float = 0
    server_j: float = 0
    transport_j: float = 0
    charged_j: float = 0
    curtailed_j: float = 0
    co2_kg: float = 0
    baseline_co2_kg: float = 0
    awake: int = 0
    stretch: float = 0
    max_extra_hops: int = 0
    transitions: int = 0
    hours_over_limits: int = 0

    def add(self, other: "Sums") -> None:
        for field in fields(self):
            values = getattr(self, field.name), getattr(other, field.name)
            setattr(
                self, field.name, max(values) if field.name == "max_extra_hops" else sum(values)
            )

    def figures(self) -> dict[str, Any]:
        energies = (
            "brown",
            "green",
            "baseline_brown",
            "router",
            "cache",
            "server",
            "transport",
            "curtailed",
        )
        return {
            **{f"{name}_kwh": getattr(self, f"{name}_j") / JOULES_PER_KWH for name in energies},
            "stored_kwh": self.charged_j / JOULES_PER_KWH,
            "brown_energy_savings": savings(self.brown_j, self.baseline_brown_j),
            "co2_kg": self.co2_kg,
            "baseline_co2_kg": self.baseline_co2_kg,
            "routers_awake": self.awake / self.hours,
            "mean_stretch": self.stretch / self.hours,
            "max_extra_hops": self.max_extra_hops,
            "power_transitions": self.transitions,
            "hours_over_limits": self.hours_over_limits,
            "requests": self.requests,
            "failed_requests": self.failed,
            "hit_rate": ratio(self.hits, self.requests - self.failed),
            "footprint_reduction": savings(self.hops + self.transfer_hops, self.baseline_hops),
            "green_brown_ratio": self.green_packets / self.brown_packets
            if self.brown_packets
            else None,
            "brown_packet_reduction": savings(self.brown_packets, self.baseline_brown_packets),
            "transferred_chunks": self.transfers,
        }
