"""Which keys the user set, where that cannot be told from their values.

A few defaults hold only under a condition. The limit on stretch, for one, binds only a policy that
promises to keep it. Set to that same value, such a key holds always. A scenario therefore lists
those of them that were set, in `set_keys`, which goes with it into files, workers and stored state.
"""

from collections.abc import Mapping
from typing import Any, Literal, get_args

ConditionalKey = Literal[
    "weather.warmup_hours",
    # Unless they are set, the power keys take the values of the preset in `power.model`.
    "power.chassis_w",
    "power.line_card_w",
    "power.transceiver_w",
    "power.j_per_bit",
    "power.j_per_packet",
    "sleep.max_stretch",
    "sleep.max_extra_hops",
    "sleep.max_utilisation",
    "placement.hop_j_per_chunk",
    "demand.requests_per_client_hour",
    "price.per_kwh",
]
CONDITIONAL_KEYS: tuple[ConditionalKey, ...] = get_args(ConditionalKey)
# Every release has had these keys. Before `set_keys`, a kept scenario listed them all, set or not.
_ALWAYS_KEPT = {
    "network": "topology unplaced servers clients",
    "weather": "files start hours utc_offset",
    "power": "chassis_w line_card_w cache_w server_w",
    "supply": "capacity wind_share turbine hub_height_m seed",
    "routing": "policy alpha",
    "sleep": "policy max_stretch max_extra_hops disjoint_paths min_state_hours wake_energy_j",
    "caching": "strategy chunks_per_router eviction neighbour summary_bits_per_chunk",
    "placement": "policy transfer_share hop_j_per_chunk segments replacements_per_day z",
    "battery": "capacity_kwh power_w efficiency routers",
    "demand": "catalogue content_bytes popularity exponent spread turnover traffic seed",
    "replay": "epoch_seconds paused",
    "testbed": "datapath links",
}


def stated_in(tables: Mapping[str, Any]) -> list[ConditionalKey]:
    return [key for key in CONDITIONAL_KEYS if _states(tables, *key.split("."))]


def was_kept_whole(tables: Mapping[str, Any]) -> bool:
    """Whether the tables list every key, as earlier releases did when they kept a scenario.

    Such tables do not tell which keys the user set.
    """
    return all(
        _states(tables, section, name)
        for section, names in _ALWAYS_KEPT.items()
        for name in names.split()
    )


def _states(tables: Mapping[str, Any], section: str, name: str) -> bool:
    table = tables.get(section)
    return isinstance(table, dict) and name in table
