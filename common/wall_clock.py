"""Real time. The daemon is handed it, so that a test can hand over a clock that it winds."""

import asyncio
import contextlib
import time
from collections.abc import Callable


class WallClock:
    def now(self) -> float:
        """The seconds since an arbitrary moment. They never go back."""
        return time.monotonic()

    def unix_time(self) -> float:
        """The seconds since 1970, which jump when the machine's clock is set."""
        return time.time()

    def call_later(self, seconds: float, callback: Callable[[], None]) -> None:
        asyncio.get_running_loop().call_later(seconds, callback)

    async def wait(self, event: asyncio.Event, seconds: float | None) -> None:
        """Return when the event is set, or when the seconds are over if that comes first."""
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(event.wait(), seconds)

    async def sleep(self, seconds: float) -> None:
        await self.wait(asyncio.Event(), seconds)
