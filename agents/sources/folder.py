"""A user's folder, as a static server gives it. Nothing outside it or hidden is ever read.

Under sudo, nor is anything that the user who called it may not read.
"""

import asyncio
import hashlib
import mimetypes
import os
import stat
import time
from collections.abc import AsyncIterator
from email.utils import formatdate
from io import FileIO
from pathlib import Path
from urllib.parse import unquote

from agents.http.conditions import ranged, under_conditions, wanted_bytes
from agents.http.headers import Fields
from agents.http.messages import Request, Response, error_response
from agents.recent import Recent
from agents.sources.source import Reply, SourceError
from common.users import callers_rights

_ABSENT = "There is no such file in content.folder."
# The system's table may lack these, or take .ts for a translation.
_TYPES = {
    ".ts": "video/mp2t",
    ".m3u8": "application/vnd.apple.mpegurl",
    ".m4s": "video/iso.segment",
    ".mpd": "application/dash+xml",
}
# Writes within one tick of the kernel's clock get the same stamp.
_TICK_S = 0.02
# The origins of one process share these ETags, and so hash a file once.
_tags: Recent[tuple[int, ...], str] = Recent(2**16)


class Folder:
    def __init__(self, root: Path, max_age_s: int) -> None:
        self._root = root
        self._max_age_s = max_age_s

    async def open(self, request: Request, body: AsyncIterator[bytes] | None) -> Reply:
        if request.method not in ("GET", "HEAD"):
            return Reply(error_response(405, "A file is read with GET.", Allow="GET, HEAD"))
        raw_path, mark, query = request.target.partition("?")
        file = await asyncio.to_thread(self._find, unquote(raw_path, errors="surrogateescape"))
        if file is None:
            # The location gets one leading slash, since two would name another host.
            there = "/" + raw_path.lstrip("/\\") + f"/{mark}{query}"
            return Reply(error_response(301, "That is a directory.", Location=there))
        head = under_conditions(request, self._head(file, await file.tag()))
        if (wanted := wanted_bytes(request, head)) is not None:
            head = ranged(head, wanted)
            file.left = wanted
        if head.status not in (200, 206) or request.method == "HEAD":
            file.close()
            return Reply(head)
        return Reply(head, file.read, file.close, head.fields["ETag"])

    def _head(self, file: "_File", tag: str) -> Response:
        kind, encoding = mimetypes.guess_type(file.path)
        kind = _TYPES.get(file.path.suffix.lower(), kind)
        now = time.time()
        fields = {
            "Content-Type": kind if kind and not encoding else "application/octet-stream",
            "Cache-Control": f"public, max-age={self._max_age_s}",
            "ETag": tag,
            "Date": formatdate(now, usegmt=True),
            "Last-Modified": formatdate(min(now, file.stat.st_mtime), usegmt=True),
            "Accept-Ranges": "bytes",
        }
        return Response(200, b"", Fields(fields), made_at=time.monotonic(), size=file.stat.st_size)

    def _find(self, url_path: str) -> "_File | None":
        """Open the file at a URL's path, or return None for a directory without its last slash.

        This blocks, so call it in a thread.
        """
        try:
            with callers_rights():
                return self._open_inside(url_path)
        except (OSError, ValueError, RuntimeError):
            raise SourceError(404, _ABSENT) from None

    def _open_inside(self, url_path: str) -> "_File | None":
        root = self._root.resolve()
        path = (root / url_path.lstrip("/")).resolve()
        if path.is_dir() and _is_shown(root, path) and not url_path.endswith("/"):
            return None
        path = (path / "index.html").resolve() if url_path.endswith("/") else path
        if _is_shown(root, path):
            file = _File(path)
            # A link may have been swapped in since the check.
            if stat.S_ISREG(file.stat.st_mode) and _is_shown(root, file.opened):
                return file
            file.close()
        raise SourceError(404, _ABSENT)


class _File:
    """An open file, which can be read to its end even if another file takes its name."""

    def __init__(self, path: Path) -> None:
        # Opening must not block, in case the path is a pipe.
        self._file = FileIO(path, opener=lambda name, flags: os.open(name, flags | os.O_NONBLOCK))
        self.path = path
        self.opened = Path(f"/proc/self/fd/{self._file.fileno()}").readlink()
        self.stat = os.fstat(self._file.fileno())
        self.left = range(self.stat.st_size)

    async def tag(self) -> str:
        """An ETag from the file's bytes, so that equal files agree on any server at any date."""
        info = self.stat
        key = info.st_dev, info.st_ino, info.st_size, info.st_mtime_ns, info.st_ctime_ns
        if key not in _tags:
            await asyncio.sleep(min(_TICK_S, info.st_ctime + _TICK_S - time.time()))
            hashed = await asyncio.to_thread(hashlib.file_digest, self._file, "sha256")
            self._check_unchanged()
            _tags[key] = f'"{hashed.hexdigest()[:32]}"'
        return _tags[key]

    async def read(self, most: int) -> bytes:
        if not self.left:
            return b""
        length = min(most, len(self.left))
        try:
            data = await asyncio.to_thread(os.pread, self._file.fileno(), length, self.left.start)
        except OSError as error:
            raise SourceError(500, f"The file cannot be read: {error.strerror}.") from None
        self._check_unchanged()
        self.left = self.left[len(data) :]
        return data

    def close(self) -> None:
        self._file.close()

    def _check_unchanged(self) -> None:
        then, now = self.stat, os.fstat(self._file.fileno())
        # Losing its name changes a file's ctime, and not its bytes.
        touched = now.st_ctime_ns != then.st_ctime_ns and now.st_nlink >= then.st_nlink
        if touched or (now.st_size, now.st_mtime_ns) != (then.st_size, then.st_mtime_ns):
            raise SourceError(503, "That file is being written. Ask again.")


def _is_shown(root: Path, path: Path) -> bool:
    inside = path.is_relative_to(root)
    return inside and not any(name.startswith(".") for name in path.relative_to(root).parts)
