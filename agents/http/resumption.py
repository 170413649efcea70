"""Keeps a resumed download from joining two versions of a file.

`wget -c` and `curl -C -` ask for the rest without `If-Range`, and append whatever comes.
"""

import re

from agents.http.cache_rules import validator
from agents.http.messages import Request, Response, digest, error_response
from agents.recent import Recent

_THE_REST = re.compile(r"bytes=0*[1-9][0-9]*-")
_CHANGED = (
    "It has changed since you fetched its beginning. Fetch it from the start, or send If-Range."
)


class Downloads:
    """The version that each client last began to fetch, by URL."""

    def __init__(self) -> None:
        self._begun: Recent[str, tuple[str, str]] = Recent(4096)

    def refusal(self, client: str | None, request: Request, response: Response) -> Response | None:
        """A 412 if the request resumes a download whose file has changed since, or else None.

        `response` is what the client would otherwise get. If it begins a download, its version is
        noted.
        """
        if request.method != "GET" or response.status not in (200, 206, 416):
            return None
        download = digest(client, request.fields.get("Host"), request.target)
        stated = response.fields.get("Content-Range", f"bytes 0-/{response.length}")
        tag = validator(response)
        size = stated.rpartition("/")[2]
        if (
            _THE_REST.fullmatch(request.fields.get("Range", ""))
            and "If-Range" not in request.fields
        ):
            old_tag, old_size = self._begun.get(download, (tag, size))
            # A 416 seldom has a validator, and then the sizes are compared.
            changed = old_tag != tag if tag else old_size != size
            if changed:
                return error_response(412, _CHANGED)
        elif tag and stated.startswith("bytes 0-"):
            self._begun[download] = tag, size
        return None
