"""What works at one moment, as far as the controller can tell."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from common.arrays import Bools
from controller.backends.refusals import FlowError, FlowErrors
from controller.backends.sdn.agent_registry import AgentRegistry
from controller.backends.sdn.openflow.fabric import Fabric
from controller.world.timeline import Working


@dataclass(frozen=True, eq=False)
class Health:
    """`resets` counts the times that a switch or an agent may have lost what it was told.

    `alarms` counts the times that measured traffic called for a new plan.
    """

    resets: int
    usable: Bools
    alive: Bools
    reporting: Bools
    origin_gone: Bools
    rejecting: Mapping[int, FlowError]
    alarms: int

    @classmethod
    def of(
        cls, fabric: Fabric, agents: AgentRegistry, flow_errors: FlowErrors, alarms: int
    ) -> "Health":
        resets = fabric.syncs + fabric.inspector.drifts + agents.admissions
        return cls(
            resets,
            fabric.usable(),
            fabric.alive(),
            agents.present("router"),
            agents.gone("origin"),
            flow_errors.by_router,
            alarms,
        )

    @property
    def working(self) -> Working:
        return Working(self.usable, self.alive, self.reporting)

    def same_as(self, other: "Health") -> bool:
        return (self.resets, self.rejecting, self.alarms) == (
            other.resets,
            other.rejecting,
            other.alarms,
        ) and all(
            np.array_equal(getattr(self, name), getattr(other, name))
            for name in ("usable", "alive", "reporting", "origin_gone")
        )
