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
# Its name, step, method, part, version, whether more follows, and size.
_ASKED = re.compile(
    rf"(\w+);(open|upload|read|close);([^;]+);({_NUMBER});(\w*);([01]);({_NUMBER})?", re.ASCII
)
# Signal, version, whether more follows, size, and the age, which `Age` would round down.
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
    """Uses `fields` up."""
    for name in _OF_THE_HOP:
        fields.popall(name, None)
    if asked := _ASKED.fullmatch(fields.pop(_TRANSFER, "")):
        transfer, step, method, part, version, more, size = asked.groups()
        control = parse_control(fields.popall(_CONTROL, ()))
        client_said = target, control, fields, method, body, more == "1", _number(size)
        return Request(*client_said, transfer, cast(Step, step), int(part), version)
    if method != "GET" or not item_in(target.partition("?")[0]):
        reason = "Only items pass between agents of different versions. Upgrade them all."
        return error_response(400, reason)
    fields.popall("Host", None)
    return Request(target, parse_control(fields.popall("Cache-Control", ())), fields)


def for_peer(response: Response, request: Request) -> Response:
    """With all that it says in its fields."""
    fields = response.all_fields()
    if request.transfer:
        age_s = response.age_s if response.made_at else 0
        fields[_TRANSFER] = (
            f"{response.signal};{response.version};{response.more:d};{_text(response.size)};"
            f"{age_s:.3f}"
        )
    return Response(response.status, response.body, fields)


def read_response(status: int, fields: Fields, body: bytes, asked_at: float) -> Response:
    """Uses `fields` up."""
    for name in _OF_THE_HOP:
        fields.popall(name, None)
    age = fields.pop("Age", "")
    aged = age.isascii() and age.isdigit()
    via = ", ".join(fields.popall("Via", ()))
    cache_status = ", ".join(fields.popall(headers.CACHE_STATUS, ()))
    cached_bit = bool(fields.pop(headers.CACHED_BIT, ""))
    common = status, body, fields, via, cache_status, cached_bit
    if answered := _ANSWERED.fullmatch(fields.pop(_TRANSFER, "")):
        signal, version, more, size, age_s = answered.groups()
        made_at = asked_at - float(age_s)
        return Response(*common, made_at, aged, more == "1", _number(size), version, signal)
    made_at = asked_at - (int(age[:12]) if aged else 0)
    return Response(*common, made_at, aged, signal="broken" if status == 502 else "")


def head_lines(fields: Mapping[str, str]) -> str:
    return "".join([f"{name}: {value}\r\n" for name, value in fields.items()])


def _text(number: int | None) -> str:
    return "" if number is None else str(number)


def _number(text: str | None) -> int | None:
    return None if text is None else int(text)
