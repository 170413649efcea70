"""The scenario's [caching] section, which the controller passes on to the agents."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, WithJsonSchema

from agents.caching.eviction import check_eviction
from agents.caching.strategies import STRATEGIES
from common.section import Section

MAX_CHUNKS = 100_000
# The schema lists the built-in rules, so that an editor can offer them.
_EVICTION_SCHEMA = WithJsonSchema({"anyOf": [{"enum": ["lru", "lfu"]}, {"type": "string"}]})


class Caching(Section):
    strategy: Annotated[str, AfterValidator(STRATEGIES.check)] = Field(
        "all", description="`none`, `all`, `cachedbit`, `nbsc` or a plug-in's name."
    )
    chunks_per_router: int = Field(32, ge=0, le=MAX_CHUNKS, description="Size of each cache.")
    eviction: Annotated[str, AfterValidator(check_eviction), _EVICTION_SCHEMA] = Field(
        "lru", description="Which chunk leaves a full cache: `lru`, `lfu` or a plug-in's name."
    )
    neighbour: Literal["random", "greenest"] = Field(
        "random", description="Which neighbour NbSC asks when several may hold a chunk."
    )
    summary_bits_per_chunk: int = Field(
        16, ge=1, le=64, description="Size of NbSC's Bloom filters."
    )
    summary_every: int = Field(
        4, ge=1, le=10**9, description="NbSC sends a new filter after storing this many chunks."
    )
