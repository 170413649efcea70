"""Writing a file whole or not at all."""

import os
from pathlib import Path

from common.errors import SunwardError


def write_whole(path: Path, data: bytes, mode: int | None = None) -> None:
    """A reader, or a full disk, finds the old file or the new, never a part of one."""
    try:
        if path.exists() and not path.is_file():  # such as /dev/stdout
            path.write_bytes(data)
        else:
            _replace(path.resolve(), data, mode)
    except OSError as error:
        raise SunwardError(
            f"{path} cannot be written ({error.strerror}), and is as it was. "
            "Make room, or choose another place."
        ) from None


def _replace(path: Path, data: bytes, mode: int | None) -> None:
    draft = path.with_name(f".{path.name[:100]}.{os.getpid()}.part")
    try:
        draft.write_bytes(data)
        if mode is not None or path.exists():
            draft.chmod(path.stat().st_mode if mode is None else mode)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
