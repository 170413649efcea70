"""The built-in caching strategies, compiled. `caches.PlainCaches` is their specification.

Each cache is a row of slots. A slot is on a hash chain, for lookups, and on a ring in eviction
order. Slot 0 is the ring's head, and 0 also ends a chain.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.caching.bloom import HASHES
from agents.caching.hashing import GOLDEN_STEP
from agents.caching.strategies import ADMISSION_TOSS, NEIGHBOUR_TOSS, REDIRECTION_TOSS
from common.arrays import Floats, Ints
from common.compiled import compiled, lean
from emulation.simulator.caches import FAILED, ORIGIN

Table = NDArray[np.int32]
Bytes = NDArray[np.uint8]

# A slot's fields are its item, the next slot on its chain, its two neighbours on the ring, and
# its count of uses. The SPARE fields of a row are a stack of the free slots.
KEY, CHAIN, BEFORE, AFTER, USES, SPARE = range(6)
FIELDS = 6
# A cache's state is its number of items, its room, and the items stored since its last summary.
SIZE, CAPACITY, UNANNOUNCED = range(3)
# These are the strategies. NBSC is the neighbour search.
NONE, ALL, CACHEDBIT, NBSC = range(4)


@lean
def _mix(value: Any) -> Any:
    value = np.uint64(value) + np.uint64(0x9E3779B97F4A7C15)
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


@lean
def _chance(request: int, router: int, toss: int) -> float:
    return float(_mix(_mix(request) + np.uint64(4 * router + toss)) >> np.uint64(11)) / 2.0**53


@lean
def _bucket(buckets: Table, key: int) -> int:
    return int((key * 0x9E3779B1 >> 12) & (buckets.shape[1] - 1))


@lean
def _find(slots: Table, buckets: Table, router: int, key: int) -> int:
    slot = buckets[router, _bucket(buckets, key)]
    while slot and slots[router, slot, KEY] != key:
        slot = slots[router, slot, CHAIN]
    return int(slot)


@lean
def _unring(slots: Table, router: int, slot: int) -> None:
    before, after = slots[router, slot, BEFORE], slots[router, slot, AFTER]
    slots[router, before, AFTER], slots[router, after, BEFORE] = after, before


@lean
def _ring(slots: Table, router: int, slot: int, after: int, lfu: bool) -> None:
    """Put a slot on the eviction ring.

    LRU puts it last. LFU puts it behind all slots that were used as often, looking from `after`.
    """
    if not lfu:
        after = 0
    while after and slots[router, after, USES] <= slots[router, slot, USES]:
        after = slots[router, after, AFTER]
    before = slots[router, after, BEFORE]
    slots[router, slot, BEFORE], slots[router, slot, AFTER] = before, after
    slots[router, before, AFTER] = slots[router, after, BEFORE] = slot


@lean
def _use(slots: Table, router: int, slot: int, lfu: bool) -> None:
    _unring(slots, router, slot)
    if lfu and slots[router, slot, USES] < 2**31 - 1:
        slots[router, slot, USES] += 1
    _ring(slots, router, slot, slots[router, slot, AFTER], lfu)


@lean
def _evict(slots: Table, buckets: Table, state: Ints, router: int) -> None:
    slot = slots[router, 0, AFTER]
    _unring(slots, router, slot)
    bucket = _bucket(buckets, slots[router, slot, KEY])
    if buckets[router, bucket] == slot:
        buckets[router, bucket] = slots[router, slot, CHAIN]
    else:
        other = buckets[router, bucket]
        while slots[router, other, CHAIN] != slot:
            other = slots[router, other, CHAIN]
        slots[router, other, CHAIN] = slots[router, slot, CHAIN]
    slots[router, state[router, SIZE], SPARE] = slot
    state[router, SIZE] -= 1


@lean
def _insert(slots: Table, buckets: Table, state: Ints, router: int, key: int, lfu: bool) -> None:
    if state[router, SIZE] == state[router, CAPACITY]:
        _evict(slots, buckets, state, router)
    state[router, SIZE] += 1
    state[router, UNANNOUNCED] += 1
    slot = slots[router, state[router, SIZE], SPARE]
    bucket = _bucket(buckets, key)
    slots[router, slot, KEY], slots[router, slot, USES] = key, 1
    slots[router, slot, CHAIN], buckets[router, bucket] = buckets[router, bucket], slot
    _ring(slots, router, slot, slots[router, 0, AFTER], lfu)


@compiled
def store(slots: Table, buckets: Table, state: Ints, router: int, key: int, lfu: bool) -> bool:
    if not state[router, CAPACITY] or _find(slots, buckets, router, key):
        return False
    _insert(slots, buckets, state, router, key, lfu)
    return True


@compiled
def shrink(slots: Table, buckets: Table, state: Ints, sizes: Ints) -> None:
    for router in range(len(sizes)):
        while state[router, SIZE] > sizes[router]:
            _evict(slots, buckets, state, router)


@compiled
def held(slots: Table, state: Ints, router: int) -> Ints:
    keys = np.empty(state[router, SIZE], dtype=np.int64)
    slot = 0
    for index in range(len(keys)):
        slot = slots[router, slot, BEFORE]
        keys[index] = slots[router, slot, KEY]
    return keys


@lean
def _bit(hashed: Any, index: int, summaries: Bytes) -> int:
    first, stride = np.int64(hashed & np.uint64(0xFFFFFFFF)), np.int64(hashed >> np.uint64(32)) | 1
    return int((first + index * stride) % (8 * summaries.shape[1]))


@compiled
def announce(slots: Table, state: Ints, summaries: Bytes, router: int) -> None:
    """Renew the Bloom filter that summarises a router's cache for its neighbours."""
    summaries[router] = 0
    state[router, UNANNOUNCED] = 0
    slot = slots[router, 0, AFTER]
    while slot:
        hashed = _mix(np.int64(slots[router, slot, KEY]))
        for index in range(HASHES):
            bit = _bit(hashed, index, summaries)
            summaries[router, bit >> 3] |= 1 << (bit & 7)
        slot = slots[router, slot, AFTER]


@lean
def _claimants(summaries: Bytes, around: Ints, bits: Ints, came_from: int, found: Ints) -> int:
    """Put the neighbours whose summaries have all of `bits` in `found`, and return their number."""
    count = 0
    for neighbour in around:
        claims = neighbour != came_from
        for bit in bits:
            claims = claims and summaries[neighbour, bit >> 3] >> (bit & 7) & 1 == 1
        if claims:
            found[count] = neighbour
            count += 1
    return count


# numba would load all of scipy.linalg for `argmax` or `searchsorted`, so these two are written out.
@lean
def _greenest(routers: Ints, green_ratio: Floats) -> int:
    """The first of those routers that have the highest green ratio."""
    best = routers[0]
    for router in routers:
        if green_ratio[router] > green_ratio[best]:
            best = router
    return int(best)


@lean
def _count_up_to(bounds: Floats, value: float) -> int:
    count = 0
    for bound in bounds:
        count += bound <= value
    return count


@compiled
def serve(  # noqa: C901 - one request's whole life, kept in one loop for speed
    caches: tuple[Table, Table, Ints, Bytes],
    rules: tuple[int, bool, bool, int],
    network: tuple[Ints, Ints, Ints, Ints, Floats],
    ids: Ints,
    items: Ints,
    pairs: Ints,
) -> tuple[Ints, Ints, Ints]:
    slots, buckets, state, summaries = caches
    strategy, lfu, greenest, summary_every = rules
    path_starts, routers, starts, neighbours, green_ratio = network
    by = np.full(len(ids), ORIGIN)
    hops = np.zeros(len(ids), dtype=np.int64)
    visits = np.zeros(len(state), dtype=np.int64)
    found = np.empty(len(state), dtype=np.int64)
    bits = np.empty(HASHES, dtype=np.int64)
    for request in range(len(ids)):
        key = items[request]
        first = path_starts[pairs[request]]
        end = path_starts[pairs[request] + 1]
        if first == end:
            by[request] = FAILED
            continue
        if strategy == NBSC:
            for index in range(HASHES):
                bits[index] = _bit(_mix(key), index, summaries)
        at = first
        while at < end:
            router = routers[at]
            visits[router] += 1
            slot = _find(slots, buckets, router, key)
            if not slot:
                at += 1
            if not slot and strategy == NBSC:
                around = neighbours[starts[router] : starts[router + 1]]
                came_from = routers[at - 2] if at - 1 > first else -1
                count = _claimants(summaries, around, bits, came_from, found)
                if count:
                    choice = int(_chance(ids[request], router, NEIGHBOUR_TOSS) * count)
                    router = _greenest(found[:count], green_ratio) if greenest else found[choice]
                    visits[router] += 1
                    slot = _find(slots, buckets, router, key)
            if slot:
                _use(slots, router, slot, lfu)
                by[request] = router
                break
        hops[request] = at - first + 1
        for back in range(at - 1, first - 1, -1):
            router = routers[back]
            if strategy == NONE or not state[router, CAPACITY]:
                continue
            if strategy == ALL or _chance(ids[request], router, ADMISSION_TOSS) < 1 / (end - first):
                _insert(slots, buckets, state, router, key, lfu)
                if strategy == NBSC and state[router, UNANNOUNCED] >= summary_every:
                    announce(slots, state, summaries, router)
                if strategy != ALL:
                    break
    return by, hops, visits


@compiled
def choose_servers(
    cumulative: Floats, drawn: bool, ids: Ints, clients: Ints, routers: Ints, turns: Ints
) -> Ints:
    """Choose each request's server by the plan's shares, as the agent at its client's router does.

    `turns` counts each client's requests, and is advanced.
    """
    servers = np.empty(len(ids), dtype=np.int64)
    for request, client in enumerate(clients):
        toss = (turns[client] + routers[client]) * GOLDEN_STEP % 1
        if drawn:
            toss = _chance(ids[request], routers[client], REDIRECTION_TOSS)
        turns[client] += 1
        bounds = cumulative[client]
        servers[request] = _count_up_to(bounds, toss * bounds[-1])
    return servers
