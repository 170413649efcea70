"""How long a server waits for a client. With no limit, a silent one would never leave."""

import asyncio
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from aiohttp import web

# For the head of the next request.
IDLE_S = 75
# For more of an upload, or for a client to take more of a response that no cache can give again.
PAUSE_S = 60
# For a client to take more of any other response, as a paused video player does not.
UNREAD_S = 600


@contextmanager
def cut_off_after_a_pause(incoming: web.BaseRequest) -> Iterator[None]:
    """The connection is dropped if the block takes too long, and that cancels its handler."""
    if incoming.transport is None:
        yield
        return
    timer = asyncio.get_running_loop().call_later(PAUSE_S, incoming.transport.abort)
    try:
        yield
    finally:
        timer.cancel()


async def read_part(incoming: web.BaseRequest, most: int) -> bytes:
    """Up to that much of a request's body, and nothing at its end."""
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
    """The kernel then drops each connection that takes nothing for so long. See tcp(7)."""
    listening.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, int(1000 * UNREAD_S))
