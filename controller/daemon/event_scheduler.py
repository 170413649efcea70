"""Carrying out a scenario's events, each once, just before its hour is planned."""

import asyncio
import logging
import time
from collections.abc import Callable

import numpy as np

from common.errors import InputError, SunwardError
from controller.daemon.health import Health
from controller.daemon.state.controls import Controls
from controller.daemon.state.feeds import Feeds
from controller.daemon.state.store import Store
from controller.scenario.faults import Fault
from controller.world.world import World

log = logging.getLogger(__name__)
# Breaks or mends something, and returns notes. Only a testbed has one.
Inject = Callable[[Fault], list[str]]
NOTICE_S = 15


def check_injectable(world: World) -> None:
    if world.timeline.faults:
        problem = (
            "has a fault, and only the testbed can inject one. Remove it, or use `sunward up`."
        )
        raise InputError("events", problem)


class EventScheduler:
    """`notes` say what did not go as written."""

    def __init__(
        self, world: World, store: Store, controls: Controls, feeds: Feeds, inject: Inject | None
    ) -> None:
        self._world, self._store, self._inject = world, store, inject
        self._controls, self._feeds = controls, feeds
        self._done: int = store.load("events_done") or 0
        self.notes: list[str] = []

    def has_fault_before(self, hour: int) -> bool:
        timeline = self._world.timeline
        return any(number in timeline.faults for number in range(self._done, timeline.due(hour)))

    async def begin(self, hour: int, observe: Callable[[], Health]) -> None:
        """The controller is still not told of a fault. The hour waits until it has found it."""
        timeline, faulty = self._world.timeline, self.has_fault_before(hour)
        events = self._world.scenario.events
        was = timeline.at(events[self._done - 1].hour if 0 < self._done <= len(events) else -1)
        while self._done < timeline.due(hour):
            try:
                await self._carry_out(self._done, hour)
            except SunwardError as error:
                self._note(f"An event of hour {hour} was not carried out: {error}")
            self._done += 1
            self._store.save(events_done=self._done)
        if not faulty:
            return
        wanted, deadline = np.concatenate(timeline.at(hour).working), time.monotonic() + NOTICE_S
        changed = wanted != np.concatenate(was.working)
        while (np.concatenate(observe().working) != wanted)[changed].any():
            if time.monotonic() > deadline:
                self._note(f"A fault of hour {hour} had not shown after {NOTICE_S} s.")
                return
            await asyncio.sleep(0.02)

    async def _carry_out(self, number: int, hour: int) -> None:
        world = self._world
        if changes := world.scenario.events[number].set:
            self._controls.change_settings(changes)
        if uploads := world.feeds.get(number):
            self._feeds.add(uploads, hour)
        if self._inject and (fault := world.timeline.faults.get(number)):
            for note in await asyncio.to_thread(self._inject, fault):
                self._note(note)

    def _note(self, note: str) -> None:
        log.warning("%s", note)
        self.notes.append(note)
