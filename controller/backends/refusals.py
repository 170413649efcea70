"""Switches that refuse changes. Each refusal in a row makes the next plan ask less of a switch."""

from collections.abc import Callable, Mapping

from common.wall_clock import WallClock
from controller.loop.health import Quarantine, Refusal

# Nothing tells the controller when a flow table has room again, so it has to try.
RETRY_S = 5


class Refusals:
    """Remembers refusals by router, and calls `changed` when it is time to try again."""

    def __init__(self, wall: WallClock, changed: Callable[[], None]) -> None:
        self._wall = wall
        self._changed = changed
        self._retry_at = 0.0
        self.by_router: Mapping[int, Refusal] = {}

    def note(self, router: int, reason: str) -> None:
        before = self.by_router[router].stage if router in self.by_router else 0
        stage = Quarantine(min(before + 1, max(Quarantine)))
        self.by_router = {**self.by_router, router: Refusal(stage, reason)}
        self._retry_at = self._wall.now() + RETRY_S
        self._wall.call_later(RETRY_S + 0.01, self._changed)

    @property
    def standing(self) -> Mapping[int, Refusal]:
        """The refusals that a new plan should heed, which is none once a retry is due."""
        return self.by_router if self._wall.now() < self._retry_at else {}

    @property
    def left_alone(self) -> list[int]:
        return [
            router
            for router, refusal in self.by_router.items()
            if refusal.stage is Quarantine.LEFT_ALONE
        ]

    def forget_if_due(self) -> None:
        """Drop expired refusals. Do so only before planning, so that a rollout heeds its plan's."""
        self.by_router = self.standing
