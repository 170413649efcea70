"""Conditional and range requests (RFC 9110, sections 13 and 14)."""

import re

from agents.content import PART_BYTES
from agents.http.headers import Fields, date_in, without
from agents.http.messages import Request, Response, error_response

# A cache may answer the revalidating conditions. The others are about the origin's present state.
REVALIDATING = ("If-None-Match", "If-Modified-Since")
FOR_THE_ORIGIN = ("If-Match", "If-Unmodified-Since")
CONDITIONS = (*REVALIDATING, *FOR_THE_ORIGIN)
RANGING = ("Range", "If-Range")
_TAG = re.compile(r'(?:W/)?"[^"]*"|[^\s,]+')
_RANGE = re.compile(r"bytes=\s*([0-9]{0,18})-([0-9]{0,18})\s*", re.IGNORECASE)
_CONTENT_RANGE = re.compile(r"bytes ([0-9]{1,18})-([0-9]{1,18})/([0-9]{1,18})")


def under_conditions(request: Request, response: Response) -> Response:
    """The response itself, or the 304 or 412 that the request's conditions make of it."""
    asked, fields = request.fields, response.fields
    if not asked or response.status != 200:
        return response
    tag = fields.get("ETag", "")
    modified = date_in(fields, "Last-Modified")
    if "If-Match" in asked:
        failed = not _tags(asked, "If-Match") & {"*", "" if tag.startswith("W/") else tag}
    else:
        failed = _is_after(modified, date_in(asked, "If-Unmodified-Since")) is True
    if failed:
        return error_response(412, "It has changed since the version that you name.")
    if "If-None-Match" in asked:
        held = {other.removeprefix("W/") for other in _tags(asked, "If-None-Match")}
        unchanged = bool(held & {"*", tag.removeprefix("W/")})
    else:
        since = date_in(asked, "If-Modified-Since")
        unchanged = _is_after(modified or date_in(fields, "Date"), since) is False
    return response.bare(304, fields) if unchanged else response


def revalidating(request: Request, held: Response) -> Request:
    """The request with a cache's conditions in place of the client's."""
    fields = without(request.fields, REVALIDATING)
    for condition, validator in zip(REVALIDATING, ("ETag", "Last-Modified"), strict=True):
        if validator in held.fields:
            fields[condition] = held.fields[validator]
    return request._replace(fields=fields)


def wanted_bytes(request: Request, response: Response) -> range | None:
    """The range of bytes that a request asks for, or None if it gets the whole body.

    A request for several ranges, or in other units, gets the whole body too, as the RFC allows.
    """
    bounds = _RANGE.fullmatch(request.fields.get("Range", ""))
    size = response.length
    if not bounds or size is None or (request.method, response.status) != ("GET", 200):
        return None
    if (known := request.fields.get("If-Range")) is not None:
        validators = response.fields.get("ETag"), response.fields.get("Last-Modified")
        if known not in validators or known.startswith("W/"):
            return None
    if not bounds[1]:
        return range(max(0, size - int(bounds[2])), size) if bounds[2] and size else None
    if not bounds[2]:
        return range(int(bounds[1]), size)
    first, last = int(bounds[1]), int(bounds[2])
    return range(first, min(size, last + 1)) if first <= last else None


def ranged(response: Response, wanted: range) -> Response:
    """The response cut to the wanted bytes: a 206, or a 416 if the range is empty."""
    if not wanted:
        fields = without(response.fields, ("Cache-Control", "Expires", "Content-Encoding"))
        fields["Content-Range"] = f"bytes */{response.length}"
        return response.bare(416, fields)
    fields = response.fields.copy()
    fields["Content-Range"] = f"bytes {wanted.start}-{wanted.stop - 1}/{response.length}"
    body = response.body[wanted.start : wanted.stop]
    return response._replace(status=206, fields=fields, body=body, size=len(wanted))


def as_whole(response: Response) -> tuple[Response, range] | None:
    """The head of the whole object, and which of its bytes this response has, if that is known."""
    if response.status == 200 and response.size is not None:
        return response, range(response.size)
    found = _CONTENT_RANGE.fullmatch(response.fields.get("Content-Range", ""))
    if response.status != 206 or not found:
        return None
    first, last, size = map(int, found.groups())
    fields = without(response.fields, ["Content-Range"])
    return response._replace(status=200, fields=fields, size=size), range(first, last + 1)


def parts_of(wanted: range) -> range:
    return range(wanted.start // PART_BYTES, -(-wanted.stop // PART_BYTES)) if wanted else range(0)


def _tags(fields: Fields, name: str) -> set[str]:
    return set(_TAG.findall(",".join(fields.getall(name))))


def _is_after(moment: float | None, other: float | None) -> bool | None:
    return None if moment is None or other is None else moment > other
