"""Writing a file whole or not at all, and telling whether one has changed."""

import mimetypes
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from common.errors import InputError, SunwardError


class Stamp(NamedTuple):
    """A file's state, which changes with any write.

    The time of modification would not do, as `cp -p` sets it back.
    """

    inode: int
    changed_ns: int
    size: int


def stamp_of(path: Path) -> Stamp:
    status = path.stat()
    return Stamp(status.st_ino, status.st_ctime_ns, status.st_size)


def require_page_name(path: Path) -> None:
    """Refuse to give an HTML page the name of another kind of file, as it would not open."""
    kind, packing = mimetypes.guess_type(path.name)
    if packing or (kind and "html" not in kind):
        raise InputError(str(path), "is no name for a report, which is HTML. End it in .html.")


def write_whole(path: Path, data: bytes, mode: int | None = None) -> None:
    with drafted(path, mode) as draft:
        draft.write_bytes(data)


@contextmanager
def drafted(path: Path, mode: int | None = None) -> Iterator[Path]:
    """Give a temporary path to write to, which replaces `path` when the block ends.

    A reader finds the old file or the new one and never a part, even if the disk fills up.
    """
    try:
        # A path such as /dev/stdout cannot be replaced, so it is written directly.
        if path.exists() and not path.is_file():
            yield path
        else:
            yield from _replacing(path.resolve(), mode)
    except OSError as error:
        raise SunwardError(
            f"{path} cannot be written ({error.strerror}), and is as it was. "
            "Make room, or choose another place."
        ) from None


def _replacing(path: Path, mode: int | None) -> Iterator[Path]:
    draft = path.with_name(f".{path.name[:100]}.{os.getpid()}.part")
    try:
        yield draft
        if mode is not None or path.exists():
            draft.chmod(path.stat().st_mode if mode is None else mode)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
