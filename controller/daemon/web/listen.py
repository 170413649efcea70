"""Listening sockets and their TLS, with errors that say what to change."""

import errno
import socket
import ssl
from pathlib import Path

from common.errors import InputError, SunwardError


def listen(address: str, port: int, flag: str) -> socket.socket:
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    try:
        return socket.create_server((address, port), family=family, backlog=1024)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise SunwardError(f"Port {port} is taken. Choose another with {flag}.") from None
        raise SunwardError(f"Cannot listen on {address} port {port}: {error.strerror}.") from None


def server_tls(
    certificate: Path, key: Path | None, client_ca: Path | None = None
) -> ssl.SSLContext:
    """A server's TLS. With `client_ca`, only peers whose certificate it signed get in."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(certificate, key)
        if client_ca:
            context.load_verify_locations(client_ca)
            context.verify_mode = ssl.CERT_REQUIRED
    except OSError as error:
        files = ", ".join(str(path) for path in (certificate, key, client_ca) if path)
        raise InputError(
            files, f"cannot be used for TLS ({error}). Give matching PEM files."
        ) from None
    return context
