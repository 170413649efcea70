"""Conversions between aiohttp's requests and responses and the agents' own messages."""

import secrets

from aiohttp import HttpVersion11, web

from agents.content import PART_BYTES, item_in
from agents.http import headers
from agents.http.conditions import CONDITIONS, FOR_THE_ORIGIN, RANGING
from agents.http.freshness import parse_control
from agents.http.headers import Fields, end_to_end, members
from agents.http.messages import Request, Response, error_response
from agents.http.patience import read_small_body

_TOO_LARGE = f"The limit is {headers.MAX_FIELDS} headers, of {headers.MAX_HEAD_BYTES} bytes in all."


async def request_from(incoming: web.BaseRequest) -> Request | Response:
    """A client's request, with its body if that is small, or the response that refuses it."""
    target = incoming.raw_path
    asked = incoming.headers
    if refusal := _refusal(incoming):
        return refusal
    if not target.startswith("/"):
        target = incoming.rel_url.raw_path_qs
    control = parse_control(asked.getall("Cache-Control", ()))
    if any(name in asked for name in FOR_THE_ORIGIN):
        control = control._replace(no_cache=True)
    if item_in(target.partition("?")[0]):
        if incoming.method not in ("GET", "HEAD"):
            return error_response(405, "An item is read with GET.", Allow="GET, HEAD")
        names = (name for name in (*CONDITIONS, *RANGING) if name in asked)
        return Request(
            target, control, Fields((name, ", ".join(asked.getall(name))) for name in names)
        )
    fields = end_to_end(asked)
    size = incoming.content_length
    fields.add("Via", f"1.{incoming.version.minor} sunward")
    senders = [*members(fields, "X-Forwarded-For"), incoming.remote or "unknown"]
    fields["X-Forwarded-For"] = ", ".join(senders)
    if "Expect" in asked and incoming.version == HttpVersion11 and incoming.transport:
        incoming.transport.write(b"HTTP/1.1 100 Continue\r\n\r\n")
    more = incoming.body_exists and (size is None or size > PART_BYTES)
    body = b"" if more else await read_small_body(incoming, PART_BYTES)
    return Request(
        target, control, fields, incoming.method, body, more, size, secrets.token_hex(12)
    )


def _refusal(incoming: web.BaseRequest) -> Response | None:
    asked = incoming.headers
    if headers.is_too_large(asked):
        return error_response(431, _TOO_LARGE)
    if incoming.method in ("CONNECT", "TRACE") or incoming.raw_path == "*":
        return error_response(501, "The caches do not pass on CONNECT, TRACE or OPTIONS *.")
    # An offer of HTTP/2 is declined by answering in HTTP/1.1.
    if asked.get("Upgrade", "h2c") != "h2c":
        return error_response(501, "The caches carry plain HTTP, with no Upgrade or WebSocket.")
    if asked.get("Expect", "100-continue").lower() != "100-continue":
        return error_response(417, "Only 100-continue can be expected.")
    if asked.get("Transfer-Encoding", "chunked").lower() != "chunked":
        return error_response(501, "Only the transfer coding chunked is known.")
    return None


class Verbatim(web.StreamResponse):
    """A response with only the headers that it is given.

    aiohttp would otherwise add its own name as `Server`, and guess a `Content-Type`.
    """

    async def _prepare_headers(self) -> None:
        unstated = [name for name in ("Content-Type", "Server") if name not in self.headers]
        await super()._prepare_headers()
        for name in unstated:
            self.headers.popall(name, None)


class _Whole(Verbatim, web.Response):
    pass


def whole(response: Response) -> web.Response:
    """The aiohttp response for a message that carries all of its body."""
    return _Whole(status=response.status, body=response.body, headers=response.all_fields())
