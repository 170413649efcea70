import errno
import os
import struct

import pytest

from common.errors import InputError
from controller.daemon.state.private import read_token

TOKEN = "a-token-of-some-length"
OWNER, USER, OWN_GROUP, GROUP, MASK, OTHERS = 1, 2, 4, 8, 16, 32
READ, NO_ID = 4, 0xFFFFFFFF
ME, STRANGER = os.geteuid(), os.geteuid() + 1


def token_with_acl(path, users=(ME,), own_group=0, groups=(), others=0):
    """By default, what systemd makes of a credential for a service that is not root."""
    entries = [
        (OWNER, READ, NO_ID),
        *((USER, READ, user) for user in users),
        (OWN_GROUP, own_group, NO_ID),
        *((GROUP, READ, group) for group in groups),
        (MASK, READ, NO_ID),
        (OTHERS, others, NO_ID),
    ]
    path.write_text(TOKEN)
    acl = struct.pack("<I", 2) + b"".join(struct.pack("<HHI", *entry) for entry in entries)
    try:
        os.setxattr(path, "system.posix_acl_access", acl)
    except OSError as error:
        if error.errno != errno.ENOTSUP:
            raise
        pytest.skip("the temporary folder has no ACLs")
    return path


def test_a_systemd_credential_is_private_though_it_shows_as_0440(tmp_path):
    path = token_with_acl(tmp_path / "token")
    assert path.stat().st_mode & 0o777 == 0o440
    assert read_token(path) == TOKEN


@pytest.mark.parametrize(
    "wider",
    [{"users": (ME, STRANGER)}, {"own_group": READ}, {"groups": (ME,)}, {"others": READ}],
    ids=["user", "own group", "named group", "others"],
)
def test_an_acl_that_lets_anyone_else_in_is_refused(tmp_path, wider):
    with pytest.raises(InputError, match="open to other users"):
        read_token(token_with_acl(tmp_path / "token", **wider))


def test_0440_without_an_acl_is_refused_and_0400_is_not(tmp_path):
    path = tmp_path / "token"
    path.write_text(TOKEN)
    path.chmod(0o440)
    with pytest.raises(InputError, match="open to other users"):
        read_token(path)
    path.chmod(0o400)
    assert read_token(path) == TOKEN
