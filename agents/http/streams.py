"""Cutting a body that is still arriving into parts."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable

from agents.content import PART_BYTES

# Gives up to so many bytes, and none at the end. It loses none if it is cancelled.
Read = Callable[[int], Awaitable[bytes]]
# Long enough to fill a part from a fast sender, and too short to hold up a stream of events.
LINGER_S = 0.02


async def gather(read: Read, linger_s: float | None, begun: bytes = b"") -> tuple[bytes, bool]:
    """Up to a part of what comes in that time, and whether more may follow."""
    part, more = bytearray(begun), True
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(linger_s):
            while more and len(part) < PART_BYTES:
                part += (data := await read(PART_BYTES - len(part)))
                more = bool(data)
    return bytes(part), more


async def next_part(read: Read) -> tuple[bytes, bool]:
    """As `gather`, after waiting for the first byte."""
    begun = await read(PART_BYTES)
    return await gather(read, LINGER_S, begun) if begun else (b"", False)
