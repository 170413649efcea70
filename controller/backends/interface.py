"""What the daemon needs of a backend, beyond the two stages that the loop calls."""

import asyncio
from collections.abc import Callable, Iterable, Mapping
from typing import Protocol, TypeVar

from common.arrays import Bools
from common.minutes import Span
from controller.backends.status import FlowInWords, Problem, Status
from controller.loop.health import Health
from controller.loop.interfaces import Backend
from controller.scenario.real_time import RealTime

Stored = TypeVar("Stored")


class Storage(Protocol):
    """Where a backend keeps what must outlive a restart of the daemon."""

    def load(self, key: str, kind: type[Stored]) -> Stored | None: ...

    def save(self, **values: object) -> None: ...


class LiveMeters(Protocol):
    """Meters that a source reads, which tie a run to real `time`.

    `recoveries` counts the times that readings came late. The source adds it to the alarms.
    """

    time: RealTime
    recoveries: int

    async def keep_mending(self, recovered: Callable[[], None]) -> None:
        """Keep asking for readings that did not come, and call back when they have."""

    def problems(self) -> Iterable[Problem]: ...


class LiveBackend(Backend, Protocol):
    """A network that runs by itself between the loop's calls.

    It sets `changed` whenever its health may have changed or its requests may have ended.
    """

    changed: asyncio.Event

    async def assemble(self) -> None:
        """Wait until enough of the network is there for a first plan."""

    async def monitor(self, epoch_lock: asyncio.Lock) -> None:
        """Keep reading counters for ever. The lock is held while an epoch is being begun."""

    def health(self) -> Health: ...

    def status(self) -> Status: ...

    async def read_flows(self, router: int) -> list[FlowInWords] | None:
        """The flows that a router's switch holds now, or None if it does not answer."""

    async def begin_epoch(self, span: Span, paused: bool) -> None:
        """Note that an epoch is about to be planned. It is `paused` if a user stepped to it."""

    def start_requests(
        self, hour: int, span: Span, seconds: float, alive: Bools, to_the_end: bool
    ) -> None:
        """Have the clients whose routers are `alive` spread a span's requests over `seconds`.

        Unless they are to be awaited `to_the_end`, the last ones may run on into the next epoch.
        """

    def rejoin_requests(self, alive: Bools) -> None:
        """After a restart, await the requests that the clients are still making."""

    def requests_done(self) -> bool: ...

    def has_application_traffic(self) -> bool:
        """Whether any request for something other than a catalogue item has been seen."""

    def checkpoint(self) -> Mapping[str, object]:
        """What must be stored in one write with the books, so that no request is booked twice."""
