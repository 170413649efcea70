"""The upload that feeds a running controller with files of weather or measured output.

It imports nothing of the testbed, since `sunward feed --url` uses it for any controller.
"""

from collections.abc import Iterable
from pathlib import Path

from common.inputs.text import read_bytes


def feed_form(
    files: Iterable[Path], routers: Iterable[str], utc_offset: float | None
) -> tuple[list[tuple[str, bytes]], list[tuple[str, str]]]:
    """The files' names and contents, and the form's other fields, as `Remote.feed` takes them."""
    contents = [(file.name, read_bytes(file)) for file in files]
    fields = [("router", router) for router in routers]
    if utc_offset is not None:
        fields.append(("utc_offset", str(utc_offset)))
    return contents, fields
