"""Files that only their owner may touch: the state folder and the token."""

import os
import secrets
import stat
from pathlib import Path

from common.errors import InputError

_SHARED_WRITE = stat.S_IWGRP | stat.S_IWOTH
_SHORTEST_TOKEN = 16


def own_folder(path: Path, mode: int = 0o700) -> Path:
    """Create a folder, or check one, in which no other user can plant a link."""
    fix = "Choose a folder that only you can write to."
    try:
        path.mkdir(mode, parents=True, exist_ok=True)
        resolved = path.resolve()
        for folder in (resolved, *resolved.parents):
            status = folder.stat()
            # In a sticky folder such as /tmp, others cannot replace what is ours.
            sheltered = folder != resolved and status.st_mode & stat.S_ISVTX
            if status.st_mode & _SHARED_WRITE and not sheltered:
                raise InputError(str(folder), f"can be written by other users. {fix}")
            if status.st_uid not in (0, os.geteuid()):
                raise InputError(str(folder), f"belongs to another user. {fix}")
    except OSError as error:
        raise InputError(str(path), f"cannot be used ({error.strerror}). {fix}") from None
    return resolved


def ensure_token(path: Path) -> str:
    if not path.exists():
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            file.write(secrets.token_urlsafe(32) + "\n")
    return read_token(path)


def read_token(path: Path) -> str:
    try:
        if path.stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO):
            raise InputError(str(path), "is open to other users. Run chmod 600 on it.")
        token = path.read_bytes()[:1000].strip().decode(errors="replace")
    except OSError as error:
        problem = f"cannot be read ({error.strerror}). Check the path, or use sudo."
        raise InputError(str(path), problem) from None
    if len(token) < _SHORTEST_TOKEN or not (token.isascii() and token.isprintable()):
        raise InputError(
            str(path), f"holds no token. It needs {_SHORTEST_TOKEN} or more characters."
        )
    return token
