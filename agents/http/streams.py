"""Cutting a body that is still arriving into parts."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable

from agents.content import PART_BYTES

# A read gives up to the given number of bytes, and none at the end. No byte is lost if it is
# cancelled.
Read = Callable[[int], Awaitable[bytes]]
# This wait is long enough to fill a part from a fast sender, and too short to hold up a stream
# of events.
LINGER_S = 0.02


async def gather(read: Read, linger_s: float | None, begun: bytes = b"") -> tuple[bytes, bool]:
    """The bytes that arrive within `linger_s`, up to one part, and whether more may follow."""
    part = bytearray(begun)
    more = True
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(linger_s):
            while more and len(part) < PART_BYTES:
                data = await read(PART_BYTES - len(part))
                part += data
                more = bool(data)
    return bytes(part), more


async def next_part(read: Read) -> tuple[bytes, bool]:
    """The next part and whether more may follow, however long its first byte takes to come."""
    begun = await read(PART_BYTES)
    return await gather(read, LINGER_S, begun) if begun else (b"", False)
