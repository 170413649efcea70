"""Reading a weather upload within its limits. It carries content; its file names are labels."""

import asyncio
import re
from collections.abc import Coroutine
from dataclasses import dataclass, field
from typing import Any, TypeVar

from aiohttp import BodyPartReader, web
from aiohttp.http import HttpProcessingError

from common.errors import InputError, excerpt
from common.inputs.limits import MAX_BYTES, too_large

MAX_FILES = 64
MAX_BATCH_MIB = 256
_MAX_FIELDS, _MAX_FIELD_BYTES = 10_000, 1000
# A body that brings less than this in so many seconds has stalled.
LEAST_KIB, STALL_S = 64, 20
Body = TypeVar("Body")


@dataclass
class Upload:
    routers: list[str]
    utc_offset: float | None = None
    files: list[tuple[str, bytes]] = field(default_factory=list)

    def take_field(self, name: str | None, value: str) -> None:
        if name == "router" and len(self.routers) < _MAX_FIELDS:
            self.routers.append(value)
        elif (
            name == "utc_offset"
            and re.fullmatch(r"[-+]?\d\d?(\.\d+)?", value)
            and -12 <= float(value) <= 14
        ):
            self.utc_offset = float(value)
        else:
            problem = "is not understood. Send file, router, and utc_offset from -12 to 14."
            raise InputError(f"{excerpt(name or '')} = {excerpt(value)}", problem)


async def unless_stalled(request: web.Request, reading: Coroutine[Any, Any, Body]) -> Body:
    """Await the reading of a body, and answer 408 if too few bytes keep coming.

    A limit on silence alone would let a trickle hold up the next feed for ever.
    """
    task = asyncio.create_task(reading)
    received = 0
    try:
        while not (await asyncio.wait([task], timeout=STALL_S))[0]:
            if request.content.total_bytes - received < LEAST_KIB * 1024:
                text = f"Under {LEAST_KIB} KiB came in {STALL_S} s. Send it again."
                raise web.HTTPRequestTimeout(text=f"The request stalled. {text}")
            received = request.content.total_bytes
        return task.result()
    except ConnectionError:
        raise web.HTTPBadRequest(text="The request was broken off. Send it again.") from None
    finally:
        task.cancel()


async def read_upload_request(request: web.Request) -> Upload:
    """Read a multipart form of `file`, `router` and `utc_offset`, or one file as the body."""
    if (request.content_length or 0) > MAX_BATCH_MIB * 2**20:
        raise _batch_too_large()
    upload = Upload([])
    for name, value in request.query.items():
        if name != "name":
            upload.take_field(name, value)
    if request.content_type == "multipart/form-data":
        try:
            await _read_form(request, upload)
        except InputError:
            raise
        except (ValueError, LookupError, AssertionError, RuntimeError, HttpProcessingError):
            raise InputError("upload", "is not a whole multipart form. Send it again.") from None
    else:
        label = _label(request.query.get("name"))
        data = bytearray()
        async for chunk in request.content.iter_any():
            data += chunk
            if len(data) > MAX_BYTES:
                raise too_large(label)
        upload.files.append((label, bytes(data)))
    if not upload.files:
        raise InputError("upload", "holds no file. Send each in a part named file.")
    return upload


async def _read_form(request: web.Request, upload: Upload) -> None:
    async for part in await request.multipart():
        if not isinstance(part, BodyPartReader):
            raise ValueError("nested form")
        is_file = part.name == "file" or part.filename is not None
        label = _label(part.filename)
        data = bytearray()
        while chunk := await part.read_chunk(2**18):
            data += chunk
            if len(data) > (MAX_BYTES if is_file else _MAX_FIELD_BYTES):
                raise too_large(label) if is_file else ValueError("endless field")
        if is_file:
            upload.files.append((label, bytes(data)))
        else:
            upload.take_field(part.name, data.decode())
        held = sum(len(content) for _, content in upload.files)
        if len(upload.files) > MAX_FILES or held > MAX_BATCH_MIB * 2**20:
            raise _batch_too_large()


def _label(name: str | None) -> str:
    last = re.split(r"[/\\]", name or "")[-1]
    return "".join(filter(str.isprintable, last))[:200] or "upload"


def _batch_too_large() -> InputError:
    limit = f"{MAX_FILES} files and {MAX_BATCH_MIB} MiB"
    return InputError("upload", f"is over the limit of {limit}. Feed the files in smaller batches.")
