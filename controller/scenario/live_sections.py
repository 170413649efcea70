"""The keys of a run on live meters: what to read from Prometheus, and how long servers take."""

import re
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, Field

from common.section import Section

# These are the keys of `[readings]` that hold a query.
Quantity = Literal[
    "supply_w",
    "requests_per_s",
    "charge_kwh",
    "draw_w",
    "machines_ready",
    "carbon_g_per_kwh",
    "price_per_kwh",
]
QUANTITIES: tuple[Quantity, ...] = get_args(Quantity)
# A query may hold this name, which Grafana has too. It stands for the length of a step.
INTERVAL = "$__interval"
MOST_PAST_DAYS = 63


def _query(text: str) -> str:
    if not text.strip():
        raise ValueError("is empty. Give a PromQL query, or remove the key.")
    others = [name for name in re.findall(r"\$__\w+", text) if name != INTERVAL]
    if others:
        raise ValueError(f"has {others[0]}, which only Grafana knows. Use {INTERVAL} or 5m.")
    return text


Query = Annotated[str, Field(max_length=4000), AfterValidator(_query)]


class ReadingsSection(Section):
    supply_w: Query | None = Field(
        None,
        description="[PromQL](steering.md#readings) for each site's sun and wind together, by the "
        "label `site`.",
    )
    requests_per_s: Query | None = Field(None, description="The demand of each client.")
    charge_kwh: Query | None = Field(None, description="What each site's battery holds.")
    draw_w: Query | None = Field(None, description="Each site's metered draw.")
    machines_ready: Query | None = Field(
        None, description="How many machines of each pool can take requests."
    )
    carbon_g_per_kwh: Query | None = Field(None, description="The carbon of each site's grid.")
    price_per_kwh: Query | None = Field(None, description="The price of each site's grid.")
    past_days: int = Field(
        28, ge=0, le=MOST_PAST_DAYS, description="How far back forecasts read as a run begins."
    )
    stale_minutes: Annotated[int, Field(ge=1, le=10**6)] | Literal["none"] = Field(
        120, description="A supply that has not changed for so long is stale, or `none`."
    )

    @property
    def hours_read_back(self) -> int:
        """Even with no past, a plan needs the last readings."""
        return max(2, 24 * self.past_days)

    @property
    def queries(self) -> dict[Quantity, str]:
        return {key: query for key in QUANTITIES if (query := getattr(self, key))}


class SteeringSection(Section):
    ready_seconds: Annotated[float, Field(gt=0, le=86_400)] | Literal["auto"] = Field(
        "auto",
        description="How long the command may run, and machines may take to be ready. `auto` is "
        "three steps, from 5 seconds to 10 minutes.",
    )
    drain_seconds: Annotated[float, Field(ge=0, le=86_400)] | Literal["auto"] = Field(
        "auto",
        description="How long machines stay on after their traffic has moved. `auto` is a quarter "
        "of a step, and at most 30 seconds.",
    )
