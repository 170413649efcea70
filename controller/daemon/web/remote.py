"""A running controller's HTTP API, from the outside. It imports little, so commands start fast."""

import http.client
import json
import secrets
import ssl
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlencode, urlsplit

from common.errors import InputError, SunwardError
from controller.daemon.state.private import read_token

TIMEOUT_S = 120
STEP_TIMEOUT_S = 86_400  # A heavy hour takes as long as its requests do.


class RefusedError(InputError):
    """The controller found fault with a request. Its message stands as it is."""

    def __str__(self) -> str:
        return self.problem


@dataclass(frozen=True)
class Remote:
    """A client of one controller.

    The token is read only for changes. `ca_file` names the authority of an https address.
    """

    url: str
    token_file: Path | None = None
    ca_file: Path | None = None

    def get(self, path: str, timeout_s: float = 30, **query: str) -> Any:
        full = f"/api/v1{path}?{urlencode(query)}".rstrip("?")
        return json.loads(self.fetch(full, timeout_s=timeout_s))

    def change(
        self, method: str, path: str, value: object = None, timeout_s: float = TIMEOUT_S
    ) -> Any:
        body = json.dumps(value, default=str).encode()
        return self._write(method, path, body, "application/json", timeout_s)

    def feed(
        self, files: Sequence[tuple[str, bytes]], routers: Sequence[str], utc_offset: float | None
    ) -> Any:
        """Upload files of weather or measured output, each given as its name and its content."""
        boundary = secrets.token_hex(16)
        parts = [('name="router"', router.encode()) for router in routers]
        if utc_offset is not None:
            parts.append(('name="utc_offset"', str(utc_offset).encode()))
        for name, data in files:
            label = "".join(
                letter for letter in name if letter.isprintable() and letter not in '"\\'
            )
            parts.append((f'name="file"; filename="{label}"', data))
        body = b"".join(
            f"--{boundary}\r\nContent-Disposition: form-data; {head}\r\n\r\n".encode()
            + data
            + b"\r\n"
            for head, data in parts
        )
        form = f"multipart/form-data; boundary={boundary}"
        return self._write("POST", "/feeds", body + f"--{boundary}--\r\n".encode(), form)

    def fetch(
        self,
        path: str,
        method: str = "GET",
        body: bytes | None = None,
        headers: dict[str, str] | None = None,
        timeout_s: float = TIMEOUT_S,
    ) -> bytes:
        connection = self._connect(timeout_s)
        try:
            connection.request(method, path, body, headers or {})
            response = connection.getresponse()
            answer = response.read()
        except (OSError, http.client.HTTPException) as error:
            raise SunwardError(f"The controller at {self.url} does not answer: {error}") from None
        finally:
            connection.close()
        if response.status == 200:
            return answer
        try:
            message = json.loads(answer)["error"]
        except (ValueError, KeyError, TypeError):
            message = f"{self.url} answered {response.status} {response.reason}."
        if response.status in (400, 413):
            raise RefusedError(self.url, message)
        raise SunwardError(message)

    def _write(
        self, method: str, path: str, body: bytes, content_type: str, timeout_s: float = TIMEOUT_S
    ) -> Any:
        if self.token_file is None:
            raise InputError("--token-file", "is needed to change anything. Name the token's file.")
        headers = {
            "Authorization": f"Bearer {read_token(self.token_file)}",
            "Content-Type": content_type,
        }
        return json.loads(self.fetch(f"/api/v1{path}", method, body, headers, timeout_s))

    def _connect(self, timeout_s: float) -> http.client.HTTPConnection:
        scheme, address = check_url(self.url)
        if scheme == "https":
            return http.client.HTTPSConnection(
                address, timeout=timeout_s, context=trusting(self.ca_file)
            )
        return http.client.HTTPConnection(address, timeout=timeout_s)


def check_url(url: str) -> tuple[str, str]:
    """Split a controller's address into its scheme and its host with port, or refuse it."""
    try:
        parts = urlsplit(url)
        is_http = parts.scheme in ("http", "https")
        if is_http and parts.hostname and parts.port != 0 and " " not in url:
            return parts.scheme, parts.netloc
    except ValueError:
        pass
    raise InputError(url, "is not a controller's address. Write it like http://127.0.0.1:8490.")


def trusting(ca_file: Path | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise InputError(
            str(ca_file), f"cannot be used ({error}). Give a PEM certificate."
        ) from None
