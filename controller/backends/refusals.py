"""Switches that refuse changes. Each refusal in a row makes the next plan ask less of one."""

import time
from collections.abc import Mapping
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from controller.planning.plan import Situation

RETRY_S = 5


class Quarantine(IntEnum):
    HELD = 1  # paths go around it, and those that cannot stay as they are
    EMPTIED = 2  # it counts as down, and loses its flows
    LEFT_ALONE = 3  # it is sent nothing


class FlowError(NamedTuple):
    stage: Quarantine
    reason: str


class FlowErrors:
    def __init__(self) -> None:
        self.by_router: Mapping[int, FlowError] = {}
        self._latest_at = 0.0

    def note(self, router: int, reason: str) -> None:
        before = self.by_router[router].stage if router in self.by_router else 0
        stage = Quarantine(min(before + 1, max(Quarantine)))
        self.by_router = {**self.by_router, router: FlowError(stage, reason)}
        self._latest_at = time.monotonic()

    @property
    def retry_due(self) -> bool:
        """Nothing tells us when a table has room again, so we must try."""
        return bool(self.by_router) and time.monotonic() - self._latest_at >= RETRY_S

    @property
    def left_alone(self) -> list[int]:
        return [
            router
            for router, error in self.by_router.items()
            if error.stage is Quarantine.LEFT_ALONE
        ]

    def forget_if_due(self) -> None:
        if self.retry_due:
            self.by_router = {}

    def narrowed(self, situation: Situation) -> Situation:
        if not self.by_router:
            return situation
        stages, links = np.zeros(situation.network.size), situation.network.links
        stages[list(self.by_router)] = [error.stage for error in self.by_router.values()]
        worst = stages[links].max(axis=1)
        return replace(
            situation,
            usable=situation.usable & (worst == 0),
            held=situation.usable & (worst == Quarantine.HELD),
            alive=situation.alive & (stages <= Quarantine.HELD),
        )
