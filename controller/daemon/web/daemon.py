"""All that the web face knows of the daemon: its world, a snapshot to read, and some commands."""

from typing import Protocol

from controller.backends.status import FlowInWords
from controller.daemon.snapshot import Snapshot
from controller.daemon.state.controls import ReplayChange
from controller.daemon.state.feeds import FeedResult, TraceInfo
from controller.scenario.keys import Changes
from controller.world.climate import UploadedWeather
from controller.world.world import World


class Daemon(Protocol):
    world: World

    def snapshot(self) -> Snapshot: ...

    async def read_flows(self, router: int) -> list[FlowInWords] | None: ...

    async def change_replay(self, change: ReplayChange) -> None: ...

    def change_settings(self, changes: Changes) -> None: ...

    def traces(self) -> list[TraceInfo]: ...

    def feed(self, files: list[UploadedWeather]) -> FeedResult: ...

    def undo_feed(self, number: int | None) -> FeedResult: ...
