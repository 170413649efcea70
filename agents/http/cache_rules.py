"""What a shared cache may keep, for how long, and for whom (RFC 9111)."""

import math
import time
from collections.abc import Mapping, Sequence
from urllib.parse import urljoin, urlsplit

from agents.http.freshness import directives, seconds
from agents.http.headers import Fields, date_in, members, without
from agents.http.messages import Request, Response, digest

# Variants are the stored responses for one URL, which differ by `Vary`. The newest is first.
Variants = tuple[Response, ...]
MAX_VARIANTS = 8
_HEURISTIC_SHARE, _LONGEST_HEURISTIC_S = 0.1, 86_400
_CACHEABLE_BY_DEFAULT = (200, 203, 204, 300, 301, 308, 404, 405, 410, 414, 501)
_UNDERSTOOD = (*_CACHEABLE_BY_DEFAULT, 302, 303, 307)
# These statuses answer a range or a condition, which the next request need not have.
_NEVER_STORED = (206, 304, 412, 416)
# These headers describe the stored bytes, which a 304 does not replace.
_OF_THE_BYTES = ("Content-Encoding", "Content-Range", "Content-MD5", "ETag")
_NEGOTIATING = ("accept-language", "accept-encoding")


def lifetime_s(request: Request, response: Response) -> float | None:
    """How long a response stays fresh, or None if it may not be stored."""
    fields, status = response.fields, response.status
    control = _cache_control(response)
    if request.step == "read":  # A version never changes.
        return math.inf if status == 200 else None
    forbidden = (
        request.method != "GET"
        or request.control.no_store
        or status in _NEVER_STORED
        or "no-store" in control
        or "private" in control
        or ("must-understand" in control and status not in _UNDERSTOOD)
        # The RFC allows storing a response that sets a cookie, but that would leak a session.
        or "Set-Cookie" in fields
        or ("Vary" in fields and "*" in members(fields, "Vary"))
    )
    if forbidden or not _may_share(request, response):
        return None
    allows_authorized = control.keys() & {"public", "s-maxage", "must-revalidate"}
    if "Authorization" in request.fields and not allows_authorized:
        return None
    lifetime = _stated_lifetime_s(response)
    if lifetime is None:
        if status not in _CACHEABLE_BY_DEFAULT and "public" not in control:
            return None
        unchanged_s = _date(fields) - (date_in(fields, "Last-Modified") or math.inf)
        lifetime = min(_LONGEST_HEURISTIC_S, _HEURISTIC_SHARE * max(0, unchanged_s))
    lifetime = 0 if "no-cache" in control else lifetime
    return lifetime if lifetime or validator(response) else None


def initial_age_s(fields: Fields, delay_s: float) -> float:
    """A response's age on arrival (section 4.2.3). `delay_s` is how long it took to come."""
    stated = seconds(next(iter(members(fields, "Age")), "")) or 0
    return max(time.time() - _date(fields), stated + delay_s)


def selection(request: Request, response: Response) -> str:
    """A digest of the request's values for the headers that the response varies on."""
    if "Vary" not in response.fields:
        return ""
    names = sorted({name.lower() for name in members(response.fields, "Vary")})
    return digest([(name, _normalised(request.fields, name)) for name in names])


def select(variants: Variants, request: Request) -> Response | None:
    for held in variants:
        if held.selected_by == selection(request, held) and _may_share(request, held):
            return held
    return None


def others(variants: Variants, request: Request) -> Variants:
    """The variants that a new response to this request does not replace, leaving room for it."""
    kept = (held for held in variants if held.selected_by != selection(request, held))
    return tuple(kept)[: MAX_VARIANTS - 1]


def validator(response: Response) -> str:
    return response.fields.get("ETag") or response.fields.get("Last-Modified", "")


def freshened(held: Response, reply: Response) -> Response | None:
    """The stored response as a 304 updates it, or None if their ETags differ (section 4.3.4)."""
    held_tag, reply_tag = (fields.get("ETag", "") for fields in (held.fields, reply.fields))
    if held_tag and reply_tag and held_tag.removeprefix("W/") != reply_tag.removeprefix("W/"):
        return None
    updates = without(reply.fields, _OF_THE_BYTES)
    fields = without(held.fields, updates)
    fields.extend(updates)
    body = {name: getattr(held, name) for name in ("status", "body", "more", "size", "version")}
    return reply._replace(fields=fields, **body)


def changed_targets(request: Request, response: Response) -> list[str]:
    """The targets on its own host that an unsafe request may have changed (section 4.4)."""
    if request.is_safe or response.status >= 400:
        return []
    host = request.fields.get("Host", "").lower()
    targets = [request.target]
    for name in ("Location", "Content-Location"):
        try:
            url = urlsplit(urljoin(f"http://{host}{request.target}", response.fields.get(name, "")))
        except ValueError:
            continue
        if url.netloc.lower() == host:
            path = url.path or "/"
            targets.append(f"{path}?{url.query}" if url.query else path)
    return targets


def _may_share(request: Request, response: Response) -> bool:
    """Whether a response may be stored from this request, or served to it from the store.

    A page may be personal, so a request with credentials shares only what is plainly meant for all.
    """
    if "Cookie" not in request.fields and "Authorization" not in request.fields:
        return True
    control = _cache_control(response)
    return "public" in control or ("no-cache" not in control and bool(_stated_lifetime_s(response)))


def _stated_lifetime_s(response: Response) -> float | None:
    control = _cache_control(response)
    fields = response.fields
    if ages := control.get("s-maxage") or control.get("max-age"):
        return min(ages)
    if "Expires" not in fields:
        return None
    return max(0, (date_in(fields, "Expires") or 0) - _date(fields))


def _cache_control(response: Response) -> Mapping[str, Sequence[float]]:
    return directives(", ".join(response.fields.getall("Cache-Control", ())))


def _date(fields: Fields) -> float:
    return date_in(fields, "Date") or time.time()


def _normalised(fields: Fields, name: str) -> list[str] | str | None:
    if name not in fields:
        return None
    if name in _NEGOTIATING:
        return [member.lower().replace(" ", "") for member in members(fields, name)]
    return ", ".join(fields.getall(name))
