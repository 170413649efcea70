"""Files that only their owner may touch: the state folder and the token."""

import errno
import os
import secrets
import stat
import struct
import sys
from pathlib import Path

from common.errors import InputError

_SHARED_WRITE = stat.S_IWGRP | stat.S_IWOTH
_SHORTEST_TOKEN = 16
# Linux stores an ACL as a version, then entries of a tag, permissions and an ID.
_ACL_VERSION_BYTES, _ACL_ENTRY = 4, struct.Struct("<HHI")
_ACL_OWNER, _ACL_USER, _ACL_MASK = 0x01, 0x02, 0x10


def private_folder(path: Path, mode: int = 0o700) -> Path:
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
        if _open_to_others(path):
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


def _open_to_others(path: Path) -> bool:
    if not path.stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO):
        return False
    # systemd lets a service read a credential by an ACL, whose mask shows as the group's bits.
    if sys.platform != "linux":
        return True
    try:
        acl = os.getxattr(path, "system.posix_acl_access")
    except OSError as error:
        if error.errno in (errno.ENODATA, errno.ENOTSUP):
            return True
        raise
    return any(
        permissions
        and tag not in (_ACL_OWNER, _ACL_MASK)
        and (tag, who) != (_ACL_USER, os.geteuid())
        for tag, permissions, who in _ACL_ENTRY.iter_unpack(acl[_ACL_VERSION_BYTES:])
    )
