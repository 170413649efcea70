"""Where Prometheus is, and the secrets and certificates that let Sunward in."""

import base64
import ipaddress
import re
import ssl
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, NoReturn
from urllib.parse import quote, urlsplit

from common.errors import InputError, escape_controls
from common.users import callers_rights

_MOST_SECRET_BYTES = 64 << 10
_LONGEST_TIMEOUT_S = 86_400
_EXAMPLE_URL = "http://localhost:9090"


class Address(NamedTuple):
    tls: bool
    host: str
    port: int
    prefix: str


class Credentials(NamedTuple):
    """The request's headers that hold a secret, and each form that it could be echoed in."""

    headers: dict[str, str]
    secrets: tuple[str, ...] = ()

    def shown(self, text: str) -> str:
        """A server's text on one short line, with no secret and nothing for a terminal to obey."""
        for secret in filter(None, self.secrets):
            text = text.replace(secret, "***")
        line = " ".join(text[:500].split()) + ("..." if len(text) > 500 else "")
        return escape_controls(line).encode(errors="replace").decode()


@dataclass(frozen=True)
class Access:
    """Where Prometheus is, and what it takes to be let in.

    `basic_auth_file` holds user:password, and `cert_file` a client certificate with its key.
    """

    url: str
    token_file: Path | None = None
    basic_auth_file: Path | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    timeout_s: float = 10

    def check(self) -> None:
        """Raise InputError for all that can be seen to be wrong without asking Prometheus."""
        address = parse_url(self.url)
        if not 0 < self.timeout_s <= _LONGEST_TIMEOUT_S:
            raise InputError(
                "--prometheus-timeout",
                f"is {self.timeout_s:g}. Give seconds above 0 and up to {_LONGEST_TIMEOUT_S:,}.",
            )
        if self.token_file and self.basic_auth_file:
            raise InputError(
                "--prometheus-token-file and --prometheus-auth-file",
                "exclude each other. Give one.",
            )
        read_credentials(self)
        if address.tls:
            tls_context(self)
        elif self.ca_file or self.cert_file:
            raise InputError(
                "--prometheus-ca" if self.ca_file else "--prometheus-cert",
                f"is for TLS, which {self.url} does not use. Begin the URL with https://.",
            )

    def warnings(self) -> list[str]:
        address = parse_url(self.url)
        if address.tls or _is_loopback(address.host):
            return []
        if not (self.token_file or self.basic_auth_file):
            return []
        secret = "token" if self.token_file else "password"
        return [
            f"The {secret} goes to {self.url} unencrypted, so anyone on the way can read it. "
            "Use an https:// URL."
        ]


def parse_url(url: str) -> Address:
    """The parts of a URL. No message repeats a bad one, since it may hold a secret."""

    def refuse(problem: str) -> NoReturn:
        raise InputError("--prometheus", problem) from None

    if "@" in url:
        refuse(
            "has credentials in its URL, where other users can see them. Put user:password in "
            "a file, and name that with --prometheus-auth-file."
        )
    if "?" in url or "#" in url:
        refuse(f"has a ? or a # in its URL. Give only the server's address, as in {_EXAMPLE_URL}.")
    malformed = f"is not an http:// or https:// URL. Give one such as {_EXAMPLE_URL}."
    try:
        parts = urlsplit(url)
        host = (parts.hostname or "").encode("idna").decode()
        port = parts.port
    except ValueError:
        refuse(malformed)
    if parts.scheme not in ("http", "https") or not re.fullmatch(r"[\w.:%-]+", host):
        refuse(malformed)
    if port == 0 or " " in url or not url.isprintable():
        refuse(malformed)
    prefix = quote(parts.path.rstrip("/"), safe="/%:+,=")
    if api := re.search(r"/api/v1(/query|/query_range)?$", prefix):
        refuse(f"ends in {api[0]}, which Sunward adds by itself. Leave that out.")
    tls = parts.scheme == "https"
    return Address(tls, host, port or (443 if tls else 80), prefix)


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.removesuffix(".") == "localhost"


def _read_start(path: Path, flag: str) -> bytes:
    """The start of a file. It must be a plain file, since a pipe could be read only once."""
    try:
        with callers_rights():
            if path.exists() and not path.is_file():
                raise InputError(str(path), f"is not a plain file. Give {flag} one.")
            with path.open("rb") as file:
                return file.read(_MOST_SECRET_BYTES + 1)
    except OSError as error:
        raise InputError(
            str(path), f"cannot be read ({error.strerror}). Give {flag} a file that you may read."
        ) from None


def _read_secret(path: Path, flag: str, holds: str) -> str:
    content = _read_start(path, flag)
    fix = f"Put {holds} in it, alone on one line, for {flag}."
    try:
        # Windows PowerShell writes UTF-16 when output is sent to a file.
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8")
    except UnicodeDecodeError:
        raise InputError(str(path), f"is not UTF-8 text. {fix}") from None
    text = text.removeprefix("\ufeff").strip("\r\n")
    if not text.strip():
        raise InputError(str(path), f"is empty. {fix}")
    if len(content) > _MOST_SECRET_BYTES or re.search(r"[\x00-\x1f\x7f]", text):
        raise InputError(str(path), f"holds more than one plain line. {fix}")
    return text


def read_credentials(access: Access) -> Credentials:
    if path := access.token_file:
        token = _read_secret(path, "--prometheus-token-file", "the token").strip()
        if not re.fullmatch(r"[!-~]+", token):
            raise InputError(
                str(path),
                "holds a space or a letter that no token has. Put only the token in it, without "
                "the word Bearer, for --prometheus-token-file.",
            )
        return Credentials({"Authorization": f"Bearer {token}"}, (token,))
    if path := access.basic_auth_file:
        pair = _read_secret(path, "--prometheus-auth-file", "user:password")
        if ":" not in pair:
            raise InputError(
                str(path), "has no colon. Put user:password in it, for --prometheus-auth-file."
            )
        encoded = base64.b64encode(pair.encode()).decode()
        password = pair.partition(":")[2]
        return Credentials({"Authorization": f"Basic {encoded}"}, (encoded, password))
    return Credentials({})


def tls_context(access: Access) -> ssl.SSLContext:
    """A context from the files as they are now, since certificates rotate as tokens do."""
    if access.ca_file:
        _read_start(access.ca_file, "--prometheus-ca")
    try:
        with callers_rights():
            context = ssl.create_default_context(cafile=access.ca_file)
    except OSError:
        raise InputError(
            str(access.ca_file),
            "holds no certificate. Give --prometheus-ca the authority's certificate, as PEM.",
        ) from None
    if access.cert_file:
        _read_start(access.cert_file, "--prometheus-cert")
        try:
            # With no password given, OpenSSL would wait for one to be typed.
            with callers_rights():
                context.load_cert_chain(access.cert_file, password="")
        except OSError:
            raise InputError(
                str(access.cert_file),
                "does not hold a certificate with its key. Give --prometheus-cert one PEM file "
                "with both, and no passphrase on the key.",
            ) from None
    return context
