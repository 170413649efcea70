"""How long a server waits for a client. With no limit, a silent one would never leave."""

import asyncio
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from aiohttp import web

# A connection waits this long for the head of the next request.
IDLE_S = 75
# An agent waits this long for more of an upload, or for a client to take more of a response that no
# cache can give again.
PAUSE_S = 60
# A client has this long to take more of a response that a cache can give again, since a paused
# video player takes nothing.
UNREAD_S = 600


@contextmanager
def cut_off_after_a_pause(incoming: web.BaseRequest) -> Iterator[None]:
    """Drop the connection if the block takes over `PAUSE_S`, which cancels its handler."""
    if incoming.transport is None:
        yield
        return
    timer = asyncio.get_running_loop().call_later(PAUSE_S, incoming.transport.abort)
    try:
        yield
    finally:
        timer.cancel()


async def read_part(incoming: web.BaseRequest, most: int) -> bytes:
    """Read up to `most` bytes of a request's body. The result is empty at the body's end."""
    with cut_off_after_a_pause(incoming):
        return await incoming.content.read(most)


async def read_small_body(incoming: web.BaseRequest, most: int) -> bytes:
    body = bytearray()
    while not incoming.content.at_eof():
        body += await read_part(incoming, most)
        if len(body) > most:
            raise web.HTTPRequestEntityTooLarge(most, len(body))
    return bytes(body)


def limit_unread_time(listening: socket.socket) -> None:
    """Have the kernel drop each connection whose peer takes nothing for `UNREAD_S`. See tcp(7)."""
    listening.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, int(1000 * UNREAD_S))
