"""What users may change while the controller runs. Changes are saved, and outlive a restart."""

from functools import partial
from typing import Annotated, Any

from pydantic import Field

from common.errors import InputError
from common.minutes import Span
from common.section import Section
from common.wall_clock import WallClock
from controller.daemon.state.clock import Clock
from controller.daemon.state.real_clock import RealClock
from controller.daemon.state.seeks import moment_sought
from controller.daemon.state.store import Store
from controller.planning.policies import check_policies, require_shares
from controller.scenario.keys import BadKeyError, Changes, canonical
from controller.scenario.live_keys import require_live_keys
from controller.scenario.loader import changed
from controller.scenario.model import Scenario
from controller.scenario.real_time import RealTime, require_fit_for_meters
from controller.world.world import World


class ReplayChange(Section):
    """A change to the replay clock.

    `step` pauses and replays one epoch. `epoch_seconds` is the wall time of an hour. `seek` is an
    hour from the start, or the start of a step, like 07-01T12:15. A dated run also takes a year.
    """

    paused: bool | None = None
    step: bool = False
    epoch_seconds: float | None = Field(None, ge=0.01, le=3600)
    seek: Annotated[int, Field(ge=0, le=10**9)] | str | None = None


class Controls:
    """The `scenario` that the next epoch will use, and the replay's `clock`.

    The clock stands at the epoch that began last, which is a `span` of an `hour`. On live meters,
    it keeps real `time`.
    """

    def __init__(
        self,
        world: World,
        store: Store,
        wall: WallClock,
        hour: int | None,
        span: Span,
        time: RealTime | None,
    ) -> None:
        scenario = world.scenario
        self._world = world
        self._check = partial(check_settings, world)
        self._store = store
        self._wall = wall
        self._settings = store.load("settings", dict[str, Any]) or {}
        self.scenario = changed(scenario, self._settings, "the saved settings", self._check)
        replay = store.load("replay", dict[str, Any]) or scenario.replay.model_dump()
        pace, first_minute = replay["epoch_seconds"], scenario.calendar.first_minute
        self.clock = (
            RealClock(time, scenario, store, wall, hour, span)
            if time
            else Clock(pace, replay["paused"], hour, span, first_minute)
        )

    def change_settings(self, typed: Changes) -> None:
        try:
            changes = canonical(typed)
            require_live_keys(self.scenario, changes)
        except BadKeyError as error:
            raise InputError(error.key[:100], error.problem) from None
        scenario = changed(self.scenario, changes, "settings", self._check)
        # A restart applies them in their order, so what is set again moves to the end.
        settings = {key: value for key, value in self._settings.items() if key not in changes}
        settings.update(changes.items())
        self._store.save_durably(settings=settings)
        self.scenario, self._settings = scenario, settings

    def change_replay(self, change: ReplayChange) -> bool:
        """Change the clock, and return True if that calls for an epoch at once."""
        if self._world.meters:
            problem = "cannot be changed on live meters, as the run keeps real time."
            raise InputError("replay", f"{problem} Replay files instead: sunward readings get.")
        clock = self.clock
        target = moment_sought(self.scenario, change.seek) if change.seek is not None else None
        if change.epoch_seconds is not None:
            clock.set_pace(change.epoch_seconds, self._wall.now())
        if change.paused is not None or change.step:
            clock.set_paused(change.step or bool(change.paused))
        if target is None and change.step:
            target = clock.following
        if target is not None:
            clock.seek(target)
        self._store.save(replay={"epoch_seconds": clock.epoch_seconds, "paused": clock.paused})
        return target is not None


def check_settings(world: World, scenario: Scenario) -> None:
    """Raise BadKeyError for settings that a run in this world cannot take."""
    check_policies(scenario)
    steered = "requests_per_s" in world.meters
    if world.meters:
        require_fit_for_meters(scenario, steered)
    if steered:
        require_shares(scenario)
