"""The catalogue: numbered chunks of equal size whose bytes anyone can compute and check."""

import hashlib
import re
from typing import TypeVar

from common.arrays import Ints

HTTP_PORT = 80
PART_BYTES = 2**18
MAX_CATALOGUE = 10_000_000
_CONTENT_PATH = re.compile(r"/content/([1-9][0-9]{0,8})")

Item = TypeVar("Item", int, Ints)


def content_path(item: int) -> str:
    return f"/content/{item}"


def item_in(path: str) -> int | None:
    found = _CONTENT_PATH.fullmatch(path)
    return int(found[1]) if found else None


def body_of(item: int, size_bytes: int) -> bytes:
    """The bytes of an item. They are printable, so that `curl` can show them."""
    digits = hashlib.shake_128(str(item).encode()).hexdigest(size_bytes // 2)
    return f"content {item}\n{digits}"[: size_bytes - 1].encode() + b"\n"


def home_server(item: Item, servers: int) -> Item:
    """The server that clients ask for an item, as a position in the list of servers."""
    return item % servers


def cache_key(item: int, server: int, servers: int) -> int:
    """The key under which caches keep an item from a given server.

    Every origin has every item, but as in HTTP, another server's copy is another resource. The copy
    at the item's home has the item's number as its key, and the others have negative keys.
    """
    return item if server == home_server(item, servers) else -(item * servers + server)
