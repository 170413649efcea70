"""Whose rights a process uses, when those are not root's."""

import ctypes
import os
import pwd
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from pydantic import BaseModel

from common.errors import SunwardError

# The list of groups belongs to the whole process, so one thread at a time may borrow it.
_borrowing = threading.Lock()


class User(BaseModel, frozen=True):
    name: str
    uid: int
    gid: int
    groups: tuple[int, ...] = ()
    home: str = "/"


NOBODY = User(name="nobody", uid=65534, gid=65534)


def sudo_user() -> User | None:
    """The user who called sudo, or None without sudo."""
    owner, group = (os.environ.get(name, "") for name in ("SUDO_UID", "SUDO_GID"))
    if not owner.isdigit():
        return None
    uid = int(owner)
    try:
        account = pwd.getpwuid(uid)
    except KeyError:  # A container's user may have no account.
        return User(name=owner, uid=uid, gid=int(group) if group.isdigit() else uid)
    gid = int(group) if group.isdigit() else account.pw_gid
    groups = tuple(os.getgrouplist(account.pw_name, gid))
    return User(name=account.pw_name, uid=uid, gid=gid, groups=groups, home=account.pw_dir)


@contextmanager
def callers_rights() -> Iterator[None]:
    """Under sudo, this thread opens files as the user who called it. Other threads stay root."""
    user = sudo_user()
    if user is None or user.uid == 0 or os.geteuid() != 0:
        yield
        return
    libc = ctypes.CDLL(None)
    with _borrowing:
        groups = os.getgroups()
        try:
            os.setgroups(user.groups)
            libc.setfsgid(user.gid)
            libc.setfsuid(user.uid)
            # setfsuid reports no failure, but a second call returns the ID that is in effect.
            if libc.setfsuid(user.uid) != ctypes.c_int(user.uid).value:
                raise SunwardError(f"Files cannot be read as {user.name}. Run this without sudo.")
            yield
        finally:
            libc.setfsuid(0)
            libc.setfsgid(os.getegid())
            os.setgroups(groups)
