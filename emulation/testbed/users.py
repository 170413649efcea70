"""Who a process runs as, when that is not root."""

import os
import pwd

from pydantic import BaseModel


class User(BaseModel, frozen=True):
    name: str
    uid: int
    gid: int
    groups: tuple[int, ...] = ()
    home: str = "/"


NOBODY = User(name="nobody", uid=65534, gid=65534)


def sudo_user() -> User | None:
    """Whoever called sudo, if anyone did."""
    owner, group = (os.environ.get(name, "") for name in ("SUDO_UID", "SUDO_GID"))
    if not owner.isdigit():
        return None
    uid = int(owner)
    try:
        account = pwd.getpwuid(uid)
    except KeyError:  # a container's user may have no account
        return User(name=owner, uid=uid, gid=int(group) if group.isdigit() else uid)
    gid = int(group) if group.isdigit() else account.pw_gid
    groups = tuple(os.getgrouplist(account.pw_name, gid))
    return User(name=account.pw_name, uid=uid, gid=gid, groups=groups, home=account.pw_dir)
