"""How agents write their messages to each other as HTTP, and read them."""

import re
from collections.abc import Mapping
from typing import cast

from agents.content import item_in
from agents.http import headers
from agents.http.freshness import parse_control
from agents.http.headers import Fields
from agents.http.messages import Request, Response, Step, error_response

_TRANSFER = "Sunward-Transfer"
_CONTROL = "Sunward-Control"
_NUMBER = "[0-9]{1,19}"
# A request's transfer header has the transfer's name, the step, method, part and version,
# whether more follows, and the size.
_ASKED = re.compile(
    rf"(\w+);(open|upload|read|close);([^;]+);({_NUMBER});(\w*);([01]);({_NUMBER})?", re.ASCII
)
# A response's transfer header has the signal, the version, whether more follows, the size,
# and the age, which `Age` would round down.
_ANSWERED = re.compile(rf"(\w*);(\w*);([01]);({_NUMBER})?;({_NUMBER}\.[0-9]+)", re.ASCII)
_OF_THE_HOP = ("Content-Length", "Connection", headers.SOURCE_ROUTE)


def request_fields(request: Request) -> Fields:
    fields = request.fields.copy()
    if control := request.control.header():
        fields[_CONTROL if request.transfer else "Cache-Control"] = control
    if request.transfer:
        fields[_TRANSFER] = (
            f"{request.transfer};{request.step};{request.method};{request.part};{request.version};"
            f"{request.more:d};{_text(request.size)}"
        )
    return fields


def read_request(method: str, target: str, fields: Fields, body: bytes) -> Request | Response:
    """The request that a peer sent, or the response that refuses it.

    `fields` is changed in place, and becomes the request's.
    """
    for name in _OF_THE_HOP:
        fields.popall(name, None)
    if asked := _ASKED.fullmatch(fields.pop(_TRANSFER, "")):
        transfer, step, method, part, version, more, size = asked.groups()
        control = parse_control(fields.popall(_CONTROL, ()))
        return Request(
            target,
            control,
            fields,
            method,
            body,
            more=more == "1",
            size=_number(size),
            transfer=transfer,
            step=cast(Step, step),
            part=int(part),
            version=version,
        )
    if method != "GET" or not item_in(target.partition("?")[0]):
        reason = "Only items pass between agents of different versions. Upgrade them all."
        return error_response(400, reason)
    fields.popall("Host", None)
    return Request(target, parse_control(fields.popall("Cache-Control", ())), fields)


def for_peer(response: Response, request: Request) -> Response:
    """The response as it is sent to a peer, with all but its status and body written as headers."""
    fields = response.all_fields()
    if request.transfer:
        age_s = response.age_s if response.made_at else 0
        fields[_TRANSFER] = (
            f"{response.signal};{response.version};{response.more:d};{_text(response.size)};"
            f"{age_s:.3f}"
        )
    return Response(response.status, response.body, fields)


def read_response(status: int, fields: Fields, body: bytes, asked_at: float) -> Response:
    """The response that a peer sent. `fields` is changed in place, and becomes the response's."""
    for name in _OF_THE_HOP:
        fields.popall(name, None)
    age = fields.pop("Age", "")
    aged = age.isascii() and age.isdigit()
    via = ", ".join(fields.popall("Via", ()))
    cache_status = ", ".join(fields.popall(headers.CACHE_STATUS, ()))
    cached_bit = bool(fields.pop(headers.CACHED_BIT, ""))
    if answered := _ANSWERED.fullmatch(fields.pop(_TRANSFER, "")):
        signal, version, more, size, age_s = answered.groups()
        made_at = asked_at - float(age_s)
        return Response(
            status,
            body,
            fields,
            via,
            cache_status,
            cached_bit,
            made_at,
            aged,
            more=more == "1",
            size=_number(size),
            version=version,
            signal=signal,
        )
    made_at = asked_at - (int(age[:12]) if aged else 0)
    signal = "broken" if status == 502 else ""
    return Response(
        status, body, fields, via, cache_status, cached_bit, made_at, aged, signal=signal
    )


def head_lines(fields: Mapping[str, str]) -> str:
    return "".join([f"{name}: {value}\r\n" for name, value in fields.items()])


def _text(number: int | None) -> str:
    return "" if number is None else str(number)


def _number(text: str | None) -> int | None:
    return None if text is None else int(text)
