"""What users can ask of a running controller. This is all that the web face is given of it."""

import asyncio

from common.errors import InputError
from controller.backends.status import FlowInWords
from controller.daemon.engine import Engine
from controller.daemon.snapshot import Snapshot
from controller.daemon.state.controls import ReplayChange
from controller.daemon.state.feeds import FeedResult, TraceInfo
from controller.scenario.keys import Changes
from controller.world.climate import UploadedWeather


class Commands:
    """Fits `web.daemon.Daemon`, and passes each command to the part of the engine that has it."""

    def __init__(self, engine: Engine) -> None:
        self.world = engine.world
        self._engine = engine
        self._one_jump = asyncio.Lock()

    def snapshot(self) -> Snapshot:
        return self._engine.snapshot()

    async def read_flows(self, router: int) -> list[FlowInWords] | None:
        return await self._engine.backend.read_flows(router)

    async def change_replay(self, change: ReplayChange) -> None:
        """Return once a seek has begun its epoch, and once a step has finished its epoch."""
        engine = self._engine
        state = engine.loop.state
        goes_on = change.step or change.seek is not None or change.paused is False
        async with self._one_jump:
            async with engine.epoch_lock:
                begun = state.epochs_begun
                if engine.all_begun and goes_on:
                    raise InputError("replay", "has run all its hours. Start the testbed again.")
                jumps = engine.controls.change_replay(change)
            engine.backend.changed.set()
            async with engine.advanced:
                await engine.advanced.wait_for(lambda: not jumps or state.epochs_begun > begun)
        async with engine.advanced:
            await engine.advanced.wait_for(lambda: not change.step or state.epochs_booked > begun)

    def change_settings(self, changes: Changes) -> None:
        self._engine.controls.change_settings(changes)

    def traces(self) -> list[TraceInfo]:
        return self._engine.feeds.traces()

    def feed(self, files: list[UploadedWeather]) -> FeedResult:
        return self._engine.feeds.add(files, *self._engine.controls.clock.next_start)

    def undo_feed(self, number: int | None) -> FeedResult:
        return self._engine.feeds.undo(number, *self._engine.controls.clock.next_start)
