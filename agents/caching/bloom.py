"""The Bloom filter in which a cache tells its neighbours what it holds."""

from collections.abc import Iterable, Iterator

from agents.caching.hashing import mix

HASHES = 4


def filter_bytes(chunks: int, bits_per_chunk: int) -> int:
    return max(1, -(-chunks * bits_per_chunk // 8))


def summarise(keys: Iterable[int], size_bytes: int) -> bytes:
    bits = bytearray(size_bytes)
    for key in keys:
        for position in _positions(key, size_bytes):
            bits[position >> 3] |= 1 << (position & 7)
    return bytes(bits)


def may_hold(summary: bytes, key: int) -> bool:
    return all(summary[at >> 3] >> (at & 7) & 1 for at in _positions(key, len(summary)))


def _positions(key: int, size_bytes: int) -> Iterator[int]:
    """Double hashing: two halves of one hash stand in for four hashes."""
    hashed = mix(key)
    first, stride = hashed & 0xFFFFFFFF, hashed >> 32 | 1
    return ((first + index * stride) % (8 * size_bytes) for index in range(HASHES))
